import { PortAccess } from '../../../channels/ports/port-access.js';
import { sources } from '../../../channels/sources.js';
import type { Port } from '../../../channels/types.js';
import { check, checkOptions, describe, type Rule } from '../../core/base/checks.js';
import { EnvelopeError, fromErrorText, LimitError, PermissionError } from '../../core/base/errors.js';
import { behindContext } from '../../core/delivery/context.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Invocation } from '../../core/delivery/calls/invocation.js';
import type { AsyncBroadcastOptions, Context } from '../../core/delivery/types.js';
import { routingKeyOf } from '../../core/message/routing-key.js';
import { PortRefused } from '../../core/message/system-messages.js';
import { runOutsideTasks } from '../../core/pool/current-task.js';
import type { Subscription } from '../../core/subscribers/types.js';
import type { Endpoint } from '../../transports/message-port/endpoint.js';
import { messagePortTransport } from '../../transports/message-port/index.js';
import { IncomingCalls, type Run } from '../link/incoming-calls.js';
import { Link, linkRules, type Bridge, type LinkEvents, type LinkOptions } from '../link/link.js';
import { askOf, OutgoingCalls, type ReplyListener } from '../link/outgoing-calls.js';
import { addCarried, toCrossingError, type Envelope } from '../wire/envelope.js';
import { fromRemoteHandler } from './remote-handler.js';

/** No channel's topic is spelt like this, so a port and bridges can share an endpoint. */
export const PORT_TOPIC = '_port';

const aPort: Rule = [
  'a port, as invite() returns',
  (v) => sources.get(v as object) instanceof PortAccess && 'leave' in (v as object),
];

/**
 * Lets the code at the other end of `endpoint` act through `port`, by `connectPort`. The port's grants are enforced
 * here, whatever that code writes. The port and the connection end together.
 */
export function servePort(port: Pick<Port, 'id' | 'leave'>, endpoint: Endpoint, options: LinkOptions): Bridge {
  const access = sources.get(check('port', port, aPort)) as PortAccess;
  const description = `The connection of port ${describe(port.id)} on ${access.description}`;
  const link = new Link(description, messagePortTransport(endpoint), checkOptions(options, linkRules));
  const host = new Host(access, link);
  link.open(PORT_TOPIC, host).catch((error: unknown) => host.refuse(error));
  link.post({ kind: 'welcome' }, link.codec.encodeValue({ portId: port.id, channelId: access.channel.id }));
  return link.toBridge(false);
}

/** The host's side. All that the guest asks for goes through the port's own checks. */
class Host implements LinkEvents {
  readonly #outgoingCalls: OutgoingCalls;
  readonly #incomingCalls: IncomingCalls;
  readonly #subscriptions = new Map<number, Subscription>();
  /** The deliveries that the guest is working on, by the ids of their envelopes. */
  readonly #underWay = new Map<string, Delivery>();
  #dismissed = false;

  constructor(
    readonly access: PortAccess,
    readonly link: Link,
  ) {
    this.#outgoingCalls = new OutgoingCalls(link);
    this.#incomingCalls = new IncomingCalls(link);
    access.track({ endsAt: 'removal', end: () => ((this.#dismissed = true), void link.close(false)) });
  }

  receive(envelope: Envelope): void {
    if (this.#outgoingCalls.take(envelope) || this.#incomingCalls.take(envelope)) return;
    if (envelope.kind === 'notice') return this.#handleNotice(envelope);
    try {
      runOutsideTasks(() => this.#handleRequest(envelope));
    } catch (error) {
      this.link.post({ kind: 'notice', error: toCrossingError(error) });
      this.refuse(error, true);
    }
  }

  /** The owner has been told already of what the port's own checks refused. */
  refuse(error: unknown, checked?: unknown): void {
    if (checked && (error instanceof PermissionError || error instanceof LimitError)) return;
    this.access.report(error, undefined);
  }

  closing(reason: Error): void {
    if (!this.#dismissed) this.access.channel.dismiss(this.access.member, reason);
    this.#outgoingCalls.rejectAll(reason);
  }

  #handleRequest(envelope: Envelope): void {
    const { kind = 'message', subscription: number = 0 } = envelope;
    if (kind === 'message') return this.#send(envelope);
    if (kind !== 'subscribe' && kind !== 'unsubscribe')
      throw new EnvelopeError(`A host takes no envelope of the kind ${describe(kind)}.`);
    this.#subscriptions.get(number)?.unsubscribe();
    this.#subscriptions.delete(number);
    if (kind === 'unsubscribe') return this.link.post({ kind, subscription: number });

    const { codec } = this.link;
    const { wanted, options } = fromRemoteHandler(codec.decodeValue(envelope.body), codec.types);
    const handler = (message: unknown, context: Context): unknown => this.#forwardToGuest(number, message, context);
    const filter = (message: unknown): boolean => codec.types.sends(routingKeyOf(message));
    this.#subscriptions.set(number, this.access.on(wanted, handler, { ...options, filter }));
  }

  #send(envelope: Envelope): void {
    const { access, link } = this;
    const cause = this.#underWay.get(envelope.during!);
    const options = (): AsyncBroadcastOptions => addCarried({ flow: link.codec.decodeFlow(envelope) }, envelope);
    if (!envelope.ask) return void access.broadcast(link.codec.decodeMessage(envelope).message, options(), cause);
    const run: Run = (replyCollector, signal) =>
      access.broadcastAsync(link.codec.decodeMessage(envelope).message, options(), cause, {
        replyCollector: envelope.ask === 'receipt' ? undefined : replyCollector,
        signal,
      });
    this.#incomingCalls.give(envelope, run).catch((error: unknown) => this.refuse(error, true));
  }

  /** The handler that stands in for one of the guest's. Only a job waits for the guest. */
  #forwardToGuest(subscription: number, message: unknown, context: Context): unknown {
    const { link } = this;
    const { delivery, recipient } = behindContext(context)!;
    const { type, body } = link.codec.encodeMessage(message, routingKeyOf(message));
    const header = link.header({
      type,
      subscription,
      sender: context.senderId,
      cancelled: context.cancelled || undefined,
      messageId: context.messageId,
      ask: delivery.job && askOf(delivery.options.replyCollector),
    });
    header.flow = link.codec.encodeFlow(delivery, header.id);
    if (!header.ask) return link.sendUnawaited(header, body);

    const errors: unknown[] = [];
    const invocation = recipient as Invocation;
    const listener: ReplyListener = {
      reply: context.reply,
      fail: (error) => errors.length > 0 || errors.push(error) > 0,
      onFinished: (stopWaiting) => (invocation.onEnd = stopWaiting),
    };
    // After an abort the call stays open, and so keeps its key, until the guest's handler has ended.
    invocation.ownAborter!.add({
      abort: () => this.#underWay.has(header.id) && link.post({ kind: 'abort', re: header.id }),
    });
    this.#underWay.set(header.id, delivery);
    return this.#outgoingCalls
      .make(header, body, listener)
      .then(() => (errors.length > 0 ? Promise.reject(errors[0]) : undefined))
      .finally(() => this.#underWay.delete(header.id));
  }

  /** The guest tells of a handler that failed, or with `final` of a call that its own side refused. */
  #handleNotice({ error, final }: Envelope): void {
    const { channel, member } = this.access;
    const { name, message } = toCrossingError(error);
    if (!final) return this.access.report(fromErrorText({ name, message }), undefined);
    const Refusal = name === 'LimitError' ? LimitError : PermissionError;
    channel.announce(new PortRefused(member.id, new Refusal(message)), undefined);
  }
}
