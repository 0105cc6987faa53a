import { checkOptions } from '../core/base/checks.js';
import { aPrefix, DEFAULT_PREFIX } from './common/options.js';
import type { Transport } from './common/transport.js';

/**
 * A transport to all tabs, frames and workers of this origin, or all threads of this Node process, over the
 * `BroadcastChannel` named `<prefix>.<topic>`. An envelope counts as confirmed once it is posted.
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
