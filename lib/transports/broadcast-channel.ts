import { checkOptions } from '../core/base/checks.js';
import { aPrefix, DEFAULT_PREFIX } from './common/options.js';
import type { Transport } from './common/transport.js';

/**
 * Creates a transport to all tabs, frames and workers of this origin, or to all threads of this Node process. It uses
 * the `BroadcastChannel` named `<prefix>.<topic>`. An envelope counts as confirmed once it is posted.
 *
 * @param options `prefix` has 1 to 30 characters from `a-z`, `0-9` and `-`. Default: `'broadcast-center'`.
 * @throws InvalidArgumentError if an option is unknown or invalid.
 * @example
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge, broadcastChannelTransport } from 'broadcast-center/bridge';
 *
 * const session = new BroadcastCenter().createPublicChannel('session');
 * const tabs = await bridge(session, broadcastChannelTransport(), { types: ['logged-out'] });
 *
 * session.broadcast({ type: 'logged-out' }); // The other tabs receive it too.
 * await tabs.close();
 */
export function broadcastChannelTransport(options?: { prefix?: string }): Transport {
  const { prefix = DEFAULT_PREFIX } = checkOptions(options, { prefix: aPrefix });
  return {
    reach: 'all',
    open({ topic, receive }) {
      const channel = new BroadcastChannel(`${prefix}.${topic}`);
      channel.onmessage = ({ data }) => receive(data);
      return { send: async ({ text }) => channel.postMessage(text), close: () => channel.close() };
    },
  };
}
