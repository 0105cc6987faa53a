import { invite } from '../../../channels/ports/port.js';
import { sources } from '../../../channels/sources.js';
import type { Port } from '../../../channels/types.js';
import { aFunction, anId, check, checkOptions } from '../../core/base/checks.js';
import { startTimer } from '../../core/base/clock.js';
import { TimeoutError } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';
import { Engine } from '../../core/channel/engine.js';
import type { CenterOptions } from '../../core/channel/types.js';
import { reportFailure } from '../../core/delivery/failures.js';
import type { AnyMessage } from '../../core/message/types.js';
import { messagePortTransport, type Endpoint, type ProcessEndpoint } from '../../transports/message-port/index.js';
import { Link, linkRules, type LinkOptions } from '../link/link.js';
import { PORT_FIELDS, type Envelope } from '../wire/envelope.js';
import { GuestChannel } from './guest-channel.js';
import { PORT_TOPIC } from './serve-port.js';

/** Options of `connectPort`. Here, `timeout` also limits the wait for the host. */
export interface ConnectOptions extends LinkOptions {
  /**
   * Is called when a handler on the plugin's side fails. It is also called when the host rejects a call that returned
   * no promise, such as `broadcast` or `on`.
   */
  onError?: CenterOptions['onError'];
}

/**
 * Connects a plugin in a worker, a child process or an iframe to its host. Resolves with the plugin port that the host
 * has passed to `servePort`. When either side ends the port, the connection stops listening on the endpoint.
 *
 * @param endpoint The plugin's end of the connection: `parentPort`, `self`, `process` or a `MessagePort`.
 * @throws TimeoutError if the host serves no port within `options.timeout`, which is 30 seconds by default.
 * @throws TransportError if the connection closes before the port arrives.
 * @throws InvalidArgumentError if the endpoint or an option is invalid.
 * @example
 * import { isMainThread, parentPort, Worker } from 'node:worker_threads';
 * import { BroadcastCenter, waitFor } from 'broadcast-center';
 * import { connectPort, servePort } from 'broadcast-center/bridge';
 *
 * const types = ['ready'];
 *
 * if (isMainThread) {
 *   const plugins = new BroadcastCenter().createPrivateChannel({}, 'plugins');
 *   servePort(plugins.invite({ send: ['ready'] }), new Worker(new URL(import.meta.url)), { types });
 *   console.log(await waitFor(plugins, 'ready')); // Prints: { type: 'ready' }
 *   plugins.terminate();
 * } else {
 *   const port = await connectPort(parentPort!, { types });
 *   port.broadcast({ type: 'ready' });
 * }
 */
export function connectPort<M = AnyMessage>(
  endpoint: Endpoint | ProcessEndpoint,
  options: ConnectOptions,
): Promise<Port<M>> {
  return new Promise((resolve, reject) => {
    const { onError, ...checked } = checkOptions(options, { ...linkRules, onError: aFunction });
    const link = new Link('The connection to the host', messagePortTransport(endpoint), checked, {
      knownFields: PORT_FIELDS,
    });
    let joined: { channel: GuestChannel; port: Port } | undefined;

    const giveUp = (error: unknown): void => (reject(error), void link.close(false));
    const stopTimer = startTimer(link.timeout, () =>
      giveUp(new TimeoutError(`No port was served in ${link.timeout} ms. Call servePort() at the other end.`)),
    );
    const receive = (envelope: Envelope): void => {
      if (joined) return joined.channel.receive(envelope);
      if (envelope.kind !== 'welcome') return;
      joined = join(new Engine({ onError }), link, envelope);
      stopTimer();
      resolve(joined.port as Port<M>);
    };
    const closing = (reason: Error): void => {
      stopTimer();
      reject(reason);
      joined?.channel.disconnect(reason, joined.port.id);
    };
    const refuse = (error: unknown): void => (joined ? reportFailure(joined.channel, error) : giveUp(error));
    link.open(PORT_TOPIC, { receive, refuse, closing }).catch(reject);
  });
}

/** The port on this side is granted everything: the host's is the one that decides. */
function join(engine: Engine, link: Link, welcome: Envelope): { channel: GuestChannel; port: Port } {
  const { portId, channelId, timeout } = link.codec.decodeValue(welcome) as {
    portId: Id;
    channelId: Id;
    timeout?: number;
  };
  const channel = new GuestChannel(engine, check('channelId', channelId, anId), link);
  const port = invite(channel, {
    id: portId,
    send: [Object],
    receive: [Object],
    maxPerSecond: Infinity,
    maxPending: link.maxPending,
    timeout: timeout ?? Infinity,
  });
  sources.get(port)!.track({ endsAt: 'removal', end: () => void link.close(false) });
  return { channel, port };
}
