import { check } from '../../core/base/checks.js';
import type { Transport } from '../common/transport.js';
import { PortConnection } from './connection.js';
import { anEndpoint, type AnyEndpoint, type Endpoint, type ProcessEndpoint } from './endpoint.js';
import { watchFaults, watchFaultsForGood } from './faults.js';

export type { Endpoint, ProcessEndpoint };

/**
 * Creates a transport to the other end of a `MessagePort`, a worker or a forked child process. The transport ignores
 * other data on the endpoint. While the bridge is open, an uncaught error in the worker goes to `onError`, and does not
 * end this process.
 *
 * @throws InvalidArgumentError if `endpoint` is none of these. A window is not accepted, because any page can post to
 * it. For an iframe, use one port of a `MessageChannel`.
 * @example
 * import { isMainThread, parentPort, Worker } from 'node:worker_threads';
 * import { BroadcastCenter, waitFor } from 'broadcast-center';
 * import { bridge, messagePortTransport } from 'broadcast-center/bridge';
 *
 * const math = new BroadcastCenter().createPublicChannel('math');
 *
 * if (isMainThread) {
 *   const result = waitFor(math, 'result');
 *   const worker = new Worker(new URL(import.meta.url));
 *   const connection = await bridge(math, messagePortTransport(worker), { types: ['result'] });
 *   console.log((await result).value); // Prints: 144
 *   await connection.close();
 * } else {
 *   await bridge(math, messagePortTransport(parentPort!), { types: ['result'] });
 *   math.broadcast({ type: 'result', value: 12 * 12 });
 * }
 */
export function messagePortTransport(endpoint: Endpoint | ProcessEndpoint): Transport {
  const checked = check('endpoint', endpoint, anEndpoint) as AnyEndpoint;
  return {
    reach: 'one',
    open: (receiver) => new PortConnection(checked, receiver, { onClose: watchFaults(checked, receiver.report) }),
  };
}

/** What the host of a plugin is told, beyond what any receiver is. */
export interface PluginEvents {
  /** The plugin's worker or process has failed. That may be after the connection has closed. */
  onFault(error: unknown): void;
  /** The plugin has read more of what it was sent. */
  onProgress(): void;
}

/** The same transport for the host of a plugin. A fault ends the connection, and never this process. */
export function pluginTransport(
  endpoint: Endpoint | ProcessEndpoint,
  { onFault, onProgress }: PluginEvents,
): Transport {
  const checked = check('endpoint', endpoint, anEndpoint) as AnyEndpoint;
  return {
    reach: 'one',
    open(receiver) {
      watchFaultsForGood(checked, (error, keepsRunning) => {
        onFault(error);
        if (keepsRunning) receiver.closed();
      });
      return new PortConnection(checked, receiver, { onProgress });
    },
  };
}
