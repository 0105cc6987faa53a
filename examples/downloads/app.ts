// npm run demo: a download manager whose parts know each other only by their messages.
//
//   View --start, pause, resume, reset, by id--> Download --status, sticky--> View, storage   public channel "downloads"
//   Plugin --pause--> host --status--> Plugin                                                 private channel "plugins"
//
// A bridge joins the "downloads" channels of all tabs. Only this file knows all the parts.
import { BroadcastCenter, publisherOf, type Subscription } from 'broadcast-center';
import { bridge, broadcastChannelTransport } from 'broadcast-center/bridge';
import { mountInspector } from 'broadcast-center/devtools';
import { byId, replaceKeepingFocus } from './dom.js';
import { runDownload } from './download.js';
import files from './files.json' with { type: 'json' };
import { COMMANDS, type Message } from './messages.js';
import { hostPlugin } from './plugin-host.js';
import { loadStatus, saveStatus } from './storage.js';
import { View } from './view.js';

const center = new BroadcastCenter();
const downloads = center.createPublicChannel<Message>('downloads');

/** The channel holds the view weakly, so this reference keeps the view subscribed. */
let shown: { view: View; subscription: Subscription } | undefined;
let viewCount = 0;

function buildView(): void {
  shown?.subscription.unsubscribe();
  const view = new View(files, publisherOf(downloads));
  const id = `view ${++viewCount}`;
  shown = { view, subscription: downloads.addSubscriber(view, { id }) };
  replaceKeepingFocus(byId('view'), view.root);
  byId('view-id').textContent = `This is ${id}`;
}

/** Runs in the one tab that has the lock. Each download continues from the last status that this tab received. */
function lead(): Promise<never> {
  downloads.on('status.*', saveStatus, { id: 'storage' });
  for (const file of files) runDownload(downloads, downloads.getSticky(`status.${file.id}`)!);
  byId('role').textContent = 'This tab downloads';
  // The promise never settles, so the lock passes to the next tab only when this one closes.
  return new Promise(() => {});
}

async function main(): Promise<void> {
  const plugins = hostPlugin(center, downloads);
  // The inspector shows a private channel only when it gets the owner's handle.
  mountInspector(byId('inspector'), center, { privateChannels: [plugins] });

  // The bridge is not open yet, so a saved status cannot overwrite a newer one in another tab.
  for (const file of files) downloads.broadcast(loadStatus(file), { sticky: true });
  buildView();
  byId('rebuild').onclick = buildView;

  await bridge(downloads, broadcastChannelTransport(), { types: ['status.*', 'hello', ...COMMANDS] });
  downloads.broadcast({ type: 'hello' });
  await navigator.locks.request('downloads', lead);
}

void main();
