import type { PortAccess } from '../../../channels/ports/port-access.js';
import type { Invocation } from '../../core/delivery/calls/invocation.js';
import { behindContext } from '../../core/delivery/context.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Context } from '../../core/delivery/types.js';
import { routingKeyOf, type RoutingKey } from '../../core/message/routing-key.js';
import type { Subscription } from '../../core/subscribers/types.js';
import type { Link } from '../link/link.js';
import { askOf, type OutgoingCalls, type ReplyListener } from '../link/outgoing-calls.js';
import type { Body, Envelope, Header } from '../wire/envelope.js';
import type { CallStarts } from './call-starts.js';
import { fromRemoteHandler } from './remote-handler.js';

/** The handlers that a host subscribes through the port, each in place of one of its guest's. */
export class GuestHandlers {
  readonly #subscriptions = new Map<number, Subscription>();
  /** The deliveries that the guest is working on, by the ids of their envelopes. */
  readonly #underWay = new Map<string | undefined, Delivery>();

  constructor(
    readonly access: PortAccess,
    readonly link: Link,
    readonly calls: OutgoingCalls,
    readonly starts: CallStarts,
  ) {}

  /** The delivery that the guest was sent in this envelope, if it is still working on it. */
  deliveryIn(envelopeId: string | undefined): Delivery | undefined {
    return this.#underWay.get(envelopeId);
  }

  subscribe(number: number, envelope: Envelope): void {
    const { codec } = this.link;
    const hasMailbox = envelope.hasMailbox === true;
    const { wanted, options } = fromRemoteHandler(codec.decodeValue(envelope), envelope, codec.types);
    const handler = (message: unknown, context: Context): unknown =>
      this.#forward(number, hasMailbox, message, context);
    const filter = (message: unknown): boolean => codec.types.sends(routingKeyOf(message));
    // A call in a mailbox is a job, and fails at the port's timeout. A `timeout` of any length has that effect too.
    const timeout = hasMailbox ? Infinity : undefined;
    this.#subscriptions.set(number, this.access.on(wanted, handler, { ...options, filter, timeout }));
  }

  unsubscribe(number: number): void {
    this.#subscriptions.get(number)?.unsubscribe();
    this.#subscriptions.delete(number);
  }

  /** The host waits for the guest only in a job, or to know how far its mailbox has got. */
  #forward(subscription: number, hasMailbox: boolean, message: unknown, context: Context): unknown {
    const { link } = this;
    const { delivery, recipient } = behindContext(context)!;
    const { job, route, options } = delivery;
    const key = routingKeyOf(message);
    const header = link.header({
      subscription,
      sender: context.senderId,
      cancelled: context.cancelled || undefined,
      messageId: context.messageId,
      routedBy: grantedPartOf(key, route.key),
      ask: job ? askOf(options.replyCollector) : hasMailbox ? 'receipt' : undefined,
    });
    const isSoleRecipient = route.bindings.length === 1 && !options.sticky && !options.only;
    const body = link.codec.encodeMessage(header, message, key, link.binaryMode(isSoleRecipient));
    header.flow = link.codec.encodeFlow(delivery, header.id);
    if (!header.ask) return link.sendUnawaited(header, body);
    return this.#call(header, body, hasMailbox, recipient as Invocation, context);
  }

  #call(header: Header, body: Body, hasMailbox: boolean, invocation: Invocation, { reply }: Context): Promise<void> {
    const { link, starts } = this;
    const { delivery } = invocation;
    // Those of a job are counted by their invocation.
    const stopCounting = delivery.job ? undefined : this.access.policy.countOpenCall();
    const call = starts.open(hasMailbox);
    const errors: unknown[] = [];
    const listener: ReplyListener = {
      reply,
      fail: (error) => errors.length > 0 || errors.push(error) > 0,
      onFinished: (stopWaiting) => (invocation.onEnd = stopWaiting),
      confirmed: () => (call.readAt = performance.now()),
    };
    const end = (): void => {
      this.#underWay.delete(header.id);
      starts.close(call);
      stopCounting?.();
    };
    invocation.latestStart = () => starts.latestStartOf(call);
    // After an abort the call stays open, and so keeps its key, until the guest's handler has ended.
    invocation.ownAborter!.add({
      abort: () => this.#underWay.has(header.id) && link.post({ kind: 'abort', re: header.id }),
    });
    this.#underWay.set(header.id, delivery);
    return this.calls.make(header, body, listener).then(
      ({ delivered }) => {
        end();
        if (errors.length > 0) throw errors[0];
        invocation.wasSkipped = delivered === 0;
      },
      (error: unknown) => (end(), Promise.reject(error)),
    );
  }
}

/** Set if the sender's grants have left only a part of the message's own key. */
function grantedPartOf(own: RoutingKey, granted: RoutingKey): Header['routedBy'] {
  if (granted.name !== own.name) return 'class';
  return granted.prototype === own.prototype ? undefined : 'name';
}
