import { check } from '../../core/base/checks.js';
import type { Transport } from '../common/transport.js';
import { PortConnection } from './connection.js';
import { anEndpoint, type AnyEndpoint, type Endpoint, type ProcessEndpoint } from './endpoint.js';
import { watchFaults, watchFaultsForGood } from './faults.js';

export type { Endpoint, ProcessEndpoint };

/**
 * A transport to the one other end of a `MessagePort`, a worker or a forked child process. Other data on the endpoint
 * is left alone. While it is open, an uncaught error of the worker is reported, and does not end this process.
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
