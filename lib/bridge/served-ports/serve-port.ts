import { PortAccess } from '../../../channels/ports/port-access.js';
import type { RepeatSummary } from '../../../channels/ports/repeat-summary.js';
import { sources } from '../../../channels/sources.js';
import type { Port } from '../../../channels/types.js';
import { check, checkOptions, describe, type Rule } from '../../core/base/checks.js';
import { EnvelopeError, LimitError, PermissionError, toErrorText } from '../../core/base/errors.js';
import type { AsyncBroadcastOptions } from '../../core/delivery/types.js';
import type { RoutingKey } from '../../core/message/routing-key.js';
import { runOutsideTasks } from '../../core/pool/current-task.js';
import { pluginTransport, type Endpoint, type ProcessEndpoint } from '../../transports/message-port/index.js';
import { IncomingCalls, type Run } from '../link/incoming-calls.js';
import { Link, linkRules, type Bridge, type LinkEvents, type LinkOptions } from '../link/link.js';
import { OutgoingCalls } from '../link/outgoing-calls.js';
import { addCarried, PORT_FIELDS, type Envelope } from '../wire/envelope.js';
import { toShortError } from '../wire/error-record.js';
import { CallStarts } from './call-starts.js';
import { GuestHandlers } from './guest-handlers.js';

/** No channel's topic is spelt like this, so a port and bridges can share an endpoint. */
export const PORT_TOPIC = '_port';

const aPort: Rule = [
  'a port, as invite() returns',
  (v) => sources.get(v as object) instanceof PortAccess && 'leave' in (v as object),
];

/**
 * Makes a plugin port available to a plugin in a worker, a child process or an iframe. The plugin calls `connectPort`
 * at the other end of `endpoint`. The host enforces the port's grants, whatever the plugin writes to the endpoint.
 *
 * The port and the connection end together. An uncaught error in the worker ends both too. That error goes to the
 * center's `onError`, and does not end the host's process.
 *
 * @param port The result of `invite`.
 * @param endpoint The host's end of the connection: a worker, a forked child process or a `MessagePort`.
 * @throws InvalidArgumentError if `port` is not a plugin port, or the endpoint or an option is invalid.
 * @example
 * import { BroadcastCenter } from 'broadcast-center';
 * import { connectPort, servePort } from 'broadcast-center/bridge';
 *
 * const { port1, port2 } = new MessageChannel();
 * const types = ['count', 'delete'];
 *
 * // The host:
 * const plugins = new BroadcastCenter().createPrivateChannel({}, 'plugins');
 * const connection = servePort(plugins.invite({ send: ['count'] }), port1, { types });
 *
 * // The plugin, which would usually run in a worker or an iframe:
 * const port = await connectPort(port2, { types });
 * await port.broadcastAsync({ type: 'delete' }).catch((error) => console.log(error.name)); // Prints: PermissionError
 *
 * await connection.close();
 */
export function servePort(
  port: Pick<Port, 'id' | 'leave'>,
  endpoint: Endpoint | ProcessEndpoint,
  options: LinkOptions,
): Bridge {
  const access = sources.get(check('port', port, aPort)) as PortAccess;
  const description = `The connection of port ${describe(port.id)} on ${access.description}`;
  const starts = new CallStarts();
  const transport = pluginTransport(endpoint, {
    onFault: (error) => access.report(error, undefined),
    onProgress: () => starts.noteProgress(),
  });
  const role = { knownFields: PORT_FIELDS, hidesErrorDetails: true };
  const link = new Link(description, transport, checkOptions(options, linkRules), role);
  const host = new Host(access, link, starts);
  const welcome = { portId: port.id, channelId: access.channel.id, timeout: access.policy.timeout };
  link.open(PORT_TOPIC, host).catch((error: unknown) => host.refuse(error));
  link.post({ kind: 'welcome' }, link.codec.encodeValue(welcome));
  return link.toBridge(false);
}

/** The host's side. All that the guest asks for goes through the port's own checks. */
class Host implements LinkEvents {
  readonly #outgoingCalls: OutgoingCalls;
  readonly #incomingCalls: IncomingCalls;
  readonly #handlers: GuestHandlers;
  readonly #notices: RepeatSummary;
  readonly #reports: RepeatSummary;
  #dismissed = false;

  constructor(
    readonly access: PortAccess,
    readonly link: Link,
    starts: CallStarts,
  ) {
    this.#outgoingCalls = new OutgoingCalls(link);
    this.#incomingCalls = new IncomingCalls(link, (error) => this.refuse(error));
    this.#handlers = new GuestHandlers(access, link, this.#outgoingCalls, starts);
    this.#notices = access.policy.createSummary();
    this.#reports = access.policy.createSummary();
    access.track({ endsAt: 'removal', end: () => ((this.#dismissed = true), void link.close(false)) });
  }

  receive(envelope: Envelope): void {
    if (this.#outgoingCalls.take(envelope) || this.#incomingCalls.take(envelope)) return;
    if (envelope.kind === 'notice') return this.#handleNotice(envelope);
    try {
      runOutsideTasks(() => this.#handleRequest(envelope));
    } catch (thrown) {
      const { kind, subscription } = envelope;
      const error = toShortError(thrown);
      if (kind === 'subscribe') this.link.post({ kind: 'notice', error, subscription });
      else this.#notices.add(error.message, (count) => this.link.post({ kind: 'notice', error, count }));
      this.refuse(thrown, true);
    }
  }

  /** The owner has been told already of what the port's own checks refused. */
  refuse(error: unknown, checked?: unknown): void {
    if (checked && (error instanceof PermissionError || error instanceof LimitError)) return;
    const { message } = toErrorText(error);
    const summaryOf = (count: number): Error =>
      new LimitError(`${this.link.description} had ${count} more failures in one second. The latest: ${message}`, {
        cause: error,
      });
    this.#reports.add(message, (count) => this.access.report(count === 1 ? error : summaryOf(count), undefined));
  }

  closing(reason: Error): void {
    this.#handlers.endAnsweredCalls();
    if (!this.#dismissed) this.access.channel.dismiss(this.access.member, reason);
    this.#outgoingCalls.rejectAll(reason);
  }

  #handleRequest(envelope: Envelope): void {
    const { kind = 'message', subscription = 0 } = envelope;
    if (kind === 'message') return this.#send(envelope);
    if (kind !== 'subscribe' && kind !== 'unsubscribe')
      throw new EnvelopeError(`A host takes no envelope of the kind ${describe(kind)}.`);
    this.#handlers.unsubscribe(subscription);
    if (kind === 'subscribe') this.#handlers.subscribe(subscription, envelope);
    else this.link.post({ kind, subscription });
  }

  #send(envelope: Envelope): void {
    const { access } = this;
    const { codec } = this.link;
    const cause = this.#handlers.deliveryIn(envelope.during);
    const decode = (): [message: unknown, options: AsyncBroadcastOptions, routingKey: RoutingKey] => {
      const arrival = codec.decodeMessage(envelope);
      return [
        arrival.message,
        addCarried({ flow: codec.decodeFlow(envelope) }, envelope),
        codec.admittedKeyOf(arrival),
      ];
    };
    if (!envelope.ask) {
      const [message, options, routingKey] = decode();
      return void access.broadcast(message, options, cause, { routingKey });
    }
    const run: Run = (collector, signal) => {
      const [message, options, routingKey] = decode();
      const replyCollector = envelope.ask === 'receipt' ? undefined : collector;
      return access.broadcastAsync(message, options, cause, { replyCollector, signal, routingKey });
    };
    // As on a local port, only the sender hears why its job was refused. But a malformed envelope is reported.
    this.#incomingCalls
      .give(envelope, run)
      .catch((error: unknown) => error instanceof EnvelopeError && this.refuse(error));
  }

  /** The guest tells of a handler that failed, or with `final` of a call that its own side refused. */
  #handleNotice({ error, final, count }: Envelope): void {
    if (!final) return this.access.report(this.link.codec.decodeError(error), undefined);
    const { name, message } = toShortError(error);
    this.access.policy.tellOwner(message, name === 'LimitError' ? LimitError : PermissionError, count);
  }
}
