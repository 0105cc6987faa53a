import type { PortAccess } from '../../../channels/ports/port-access.js';
import type { Invocation } from '../../core/delivery/calls/invocation.js';
import { behindContext } from '../../core/delivery/context.js';
import type { Delivery } from '../../core/delivery/delivery.js';
import type { Context } from '../../core/delivery/types.js';
import { routingKeyOf, type RoutingKey } from '../../core/message/routing-key.js';
import type { Subscription } from '../../core/subscribers/types.js';
import type { Link } from '../link/link.js';
import { askOf, type OutgoingCalls } from '../link/outgoing-calls.js';
import type { Envelope, Header } from '../wire/envelope.js';
import type { CallStarts } from './call-starts.js';
import { GuestCall } from './guest-call.js';
import { fromRemoteHandler } from './remote-handler.js';

/** The handlers that a host subscribes through the port, each in place of one of its guest's. */
export class GuestHandlers {
  readonly #subscriptions = new Map<number, Subscription>();

  constructor(
    readonly access: PortAccess,
    readonly link: Link,
    readonly calls: OutgoingCalls,
    readonly starts: CallStarts,
  ) {}

  /** The delivery that the guest was sent in this envelope, if it is still working on it. */
  deliveryIn(envelopeId: string | undefined): Delivery | undefined {
    return (this.calls.find(envelopeId) as GuestCall | undefined)?.invocation.delivery;
  }

  endAnsweredCalls(): void {
    for (const call of this.calls.all()) (call as GuestCall).endIfAnswered();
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
    return new GuestCall(this.calls, this.starts, header, hasMailbox, recipient as Invocation, context).send(body);
  }
}

/** Set if the sender's grants have left only a part of the message's own key. */
function grantedPartOf(own: RoutingKey, granted: RoutingKey): Header['routedBy'] {
  if (granted.name !== own.name) return 'class';
  return granted.prototype === own.prototype ? undefined : 'name';
}
