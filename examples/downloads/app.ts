import { BroadcastCenter, publisherOf, type Subscription } from 'broadcast-center';
import { bridge, broadcastChannelTransport } from 'broadcast-center/bridge';
import { byId } from './dom.js';
import { runDownload } from './download.js';
import { COMMANDS, type Message, type RemoteFile } from './messages.js';
import { showPanel } from './panel.js';
import { hostPlugin } from './plugin-host.js';
import { View } from './view.js';

const center = new BroadcastCenter();
const downloads = center.createPublicChannel<Message>('downloads');

let shown: { view: View; subscription: Subscription } | undefined;
let views = 0;

function buildView(): void {
  shown?.subscription.unsubscribe();
  const view = new View(publisherOf(downloads));
  shown = { view, subscription: downloads.addSubscriber(view, { id: `view ${++views}` }) };
  byId('view').replaceChildren(view.root);
}

/** One tab holds the lock and does the downloading. The others follow, and the next takes over when it closes. */
async function lead(): Promise<never> {
  const files: RemoteFile[] = await (await fetch('files.json')).json();
  for (const file of files) runDownload(downloads, file);
  byId('role').textContent = 'This tab downloads';
  return new Promise(() => {});
}

async function main(): Promise<void> {
  showPanel([downloads, hostPlugin(center, downloads)]);
  buildView();
  byId('rebuild').onclick = buildView;
  await bridge(downloads, broadcastChannelTransport(), { types: ['status.*', 'hello', ...COMMANDS] });
  downloads.broadcast({ type: 'hello' });
  await navigator.locks.request('downloads', lead);
}

void main();
