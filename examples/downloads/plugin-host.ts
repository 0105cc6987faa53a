import { PortRefused, type BroadcastCenter, type Channel, type OwnedChannel } from 'broadcast-center';
import { servePort } from 'broadcast-center/bridge';
import { byId } from './dom.js';
import type { Message } from './messages.js';
import { Notice } from './notice.js';

/** Gives the sandboxed frame a plugin port on a private channel. The plugin may watch and pause, and nothing else. */
export function hostPlugin(center: BroadcastCenter, downloads: Channel<Message>): OwnedChannel<Message> {
  const plugins = center.createPrivateChannel<Message>({}, 'plugins', 'host');
  downloads.on('status.*', (status) => plugins.broadcast(status, { sticky: true }), { id: 'relay' });

  const refusal = new Notice(byId('refusal'));
  plugins.on(PortRefused, ({ error }) => refusal.show(error.message));
  // The host would pass a reset on too. Only the grant below stops it.
  plugins.on(['pause', 'reset'], ({ type }) => {
    refusal.clear();
    downloads.broadcast({ type });
  });

  const frame = byId<HTMLIFrameElement>('plugin');
  const port = plugins.invite({ id: 'speedometer', receive: ['status.*'], send: ['pause'], maxPerSecond: 20 });
  const { port1, port2 } = new MessageChannel();
  servePort(port, port1, { types: ['status.*', 'pause', 'reset'] });
  // A sandboxed frame has no origin to name.
  frame.addEventListener('load', () => frame.contentWindow!.postMessage('port', '*', [port2]), { once: true });
  frame.src = 'plugin.html';
  return plugins;
}
