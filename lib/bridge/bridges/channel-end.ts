import type { Access } from '../../../channels/access.js';
import type { Aborter } from '../../core/base/abort.js';
import { describe } from '../../core/base/checks.js';
import { startTimer } from '../../core/base/clock.js';
import { EnvelopeError, NotRunningError, TransportError } from '../../core/base/errors.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { Delivery, ReplyCollector, SendOptions } from '../../core/delivery/delivery.js';
import { reportFailure } from '../../core/delivery/failures.js';
import type { Receipt } from '../../core/delivery/types.js';
import { nameOf, type RoutingKey } from '../../core/message/routing-key.js';
import { runOutsideTasks } from '../../core/pool/current-task.js';
import { hasLiveSubscriber } from '../../core/subscribers/routing/routes.js';
import type { Group } from '../../core/subscribers/subscriber.js';
import type { Claim } from '../../transports/common/transport.js';
import { IncomingCalls } from '../link/incoming-calls.js';
import type { Link, LinkEvents } from '../link/link.js';
import { askOf, emptyReceipt, OutgoingCalls } from '../link/outgoing-calls.js';
import type { Arrival } from '../wire/codec.js';
import { addCarried, MAX_HOPS, type Body, type Envelope, type Header } from '../wire/envelope.js';
import { ChannelBridges, traceOf, type BridgeTrace } from './channel-bridges.js';
import { Inbox, type InboxSettings } from './inbox.js';
import { RemoteWork } from './remote-work.js';

/** A channel's end of one bridge: takes listed messages out, and brings those of other channels in. */
export class ChannelEnd implements LinkEvents {
  readonly #access: Access;
  readonly #link: Link;
  /** The member that sends what comes in. */
  readonly #member: Group;
  readonly #bridges: ChannelBridges;
  readonly #inbox: Inbox;
  readonly #outgoingCalls: OutgoingCalls;
  readonly #incomingCalls: IncomingCalls;
  readonly #remoteWork: RemoteWork;
  readonly #sender: BridgeSender = (delivery) => this.#send(delivery);
  readonly #detach: () => void;

  constructor(access: Access, link: Link, member: Group, retries: Pick<InboxSettings, 'attempts' | 'retryDelay'>) {
    const uninstall = access.install('bridgeSenders', this.#sender);
    const wait = access.track({ endsAt: 'removal', end: () => void link.close(true, 'has lost its channel') });
    this.#detach = () => (uninstall(), wait.untrack());
    this.#access = access;
    this.#link = link;
    this.#member = member;
    this.#bridges = ChannelBridges.join(access.channel, link);
    this.#outgoingCalls = new OutgoingCalls(link);
    this.#incomingCalls = new IncomingCalls(link);
    this.#remoteWork = RemoteWork.of(access.engine.pool);
    this.#inbox = new Inbox(this.#bridges, {
      ...retries,
      report: (error) => this.refuse(error),
      warn: (obstacle) => this.refuse(new TransportError(`${link.description} holds messages back: ${obstacle}.`)),
    });
  }

  receive(envelope: Envelope, claim: Claim | undefined): void {
    const { id, origin, via, kind = 'message', type = '' } = envelope;
    if (!claim && (this.#outgoingCalls.take(envelope) || this.#incomingCalls.take(envelope))) return;
    if (kind !== 'message') throw new EnvelopeError(`A bridge takes no envelope of the kind ${describe(kind)} here.`);
    const onlyLeaves = this.#link.codec.types.named(type)?.direction === 'out';
    if (claim) return onlyLeaves ? claim.acknowledge() : this.#takeDurably(envelope, claim);

    const bridges = this.#bridges;
    const isSkipped = onlyLeaves || origin === bridges.origin || via?.includes(bridges.origin) || bridges.recall(id);
    const deliver = (replyCollector?: ReplyCollector, signal?: Aborter): Promise<Receipt> =>
      isSkipped ? Promise.resolve(emptyReceipt('done')) : this.#deliver(envelope, { replyCollector, signal });
    const delivered = envelope.ask ? this.#incomingCalls.give(envelope, deliver) : deliver();
    delivered.catch((error: unknown) => this.refuse(error));
  }

  refuse(error: unknown, claim?: Claim): void {
    reportFailure(this.#access.channel, error, { subscriberId: this.#member.id });
    if (claim) this.#inbox.setAside(claim, error);
  }

  closing(reason: Error): void {
    this.#detach();
    this.#bridges.links.delete(this.#link);
    this.#inbox.close();
    this.#outgoingCalls.rejectAll(reason);
    this.#incomingCalls.abortAll(reason);
  }

  #send(delivery: Delivery): Promise<unknown> | undefined {
    const { codec } = this.#link;
    const { message, route, options } = delivery;
    if (traceOf(delivery)?.from === this.#sender || options.to?.length === 0 || !codec.types.sends(route.key)) return;
    if (options.replyCollector && this.#refusesRequest(options.replyCollector)) return;
    const trace = this.#bridges.traceForSending(delivery);
    const via = this.#onward(trace);
    if (!via) return;
    const header: Header = {
      id: trace.id,
      origin: trace.origin,
      via: via.length > 0 ? via : undefined,
      flow: codec.encodeFlow(delivery, trace.id),
      ask: options.replyCollector && askOf(options.replyCollector),
    };
    const isSoleRecipient = route.bindings.length === 0 && this.#bridges.links.size === 1 && !options.sticky;
    const body = codec.encodeMessage(header, message, route.key, this.#link.binaryMode(isSoleRecipient));
    // The other side would route it by a `type` field that is its wire name, which its sender was not granted.
    if (route.key.name === undefined && nameOf(message) === header.type) header.routedBy = 'class';
    addCarried(header, options);
    return options.replyCollector
      ? this.#ask(header, body, delivery, options.replyCollector)
      : this.#link.send(header, body);
  }

  /** The ends that a message has passed once it leaves this one, or `undefined` if it has left here before. */
  #onward({ origin, via, from }: BridgeTrace): readonly string[] | undefined {
    const self = this.#bridges.origin;
    if (!from) return via;
    if (origin === self || via.includes(self)) return undefined;
    if (via.length < MAX_HOPS) return [...via, self];
    throw new EnvelopeError(`A message has been passed on ${MAX_HOPS} times, and goes no further. Use fewer bridges.`);
  }

  /** A `request` that cannot cross may still be answered here. A `collect` would be incomplete, so it fails. */
  #refusesRequest(replyCollector: ReplyCollector): boolean {
    const { description, transport } = this.#link;
    if (transport.reach === 'one' || (transport.reach === 'all' && !replyCollector.wantsAll)) return false;
    const cause =
      transport.reach === 'all'
        ? 'cannot carry collect(): it does not know how many will answer. Use request()'
        : 'is durable, and carries no requests. Send the answer as a message of its own';
    replyCollector.fail(new TransportError(`${description} ${cause}.`), replyCollector.wantsAll);
    return true;
  }

  async #ask(header: Header, body: Body, delivery: Delivery, replyCollector: ReplyCollector): Promise<void> {
    // Among many, nobody says when a request is over, and the sender of one that is only passed on here will not either.
    const timeout = header.via && this.#link.transport.reach === 'all' ? this.#link.timeout : Infinity;
    const stopTimer = startTimer(timeout, () => delivery.job!.abort(undefined));
    const endCall = this.#remoteWork.noteCall(delivery.job?.task);
    const { status } = await this.#outgoingCalls
      .make(header, body, replyCollector, delivery.aborter)
      .finally(() => (stopTimer(), endCall()));
    if (status === 'halted')
      throw new NotRunningError(`${this.#link.description} sent a request whose job was halted.`);
  }

  #takeDurably(envelope: Envelope, claim: Claim): void {
    // Decoded anew for each further attempt, since a handler may have changed the message.
    let first: Arrival | undefined = this.#link.codec.decodeMessage(envelope);
    const { key } = first;
    const deliver = (): Promise<Receipt> => {
      const arrival = first;
      first = undefined;
      return this.#deliver(envelope, {}, arrival);
    };
    this.#inbox.take({ id: envelope.id, obstacle: () => this.#obstacleTo(key, envelope), deliver }, claim);
  }

  #obstacleTo(key: RoutingKey, { type, to, except }: Envelope): string | undefined {
    const { channel, engine } = this.#access;
    if (channel.state !== 'open') return 'the channel is stopped';
    if (!engine.pool.hasRoom) return 'the pool is full or shut down';
    const { bindings } = channel.registry.route(key, { to, except });
    if (bindings.some(({ subscriber }) => subscriber.control?.intercept)) return 'a subscriber is paused';
    if (hasLiveSubscriber(channel.registry.routes.find(key.prototype, key.name).bindings)) return undefined;
    if ([...this.#bridges.links].some((link) => link !== this.#link && link.codec.types.sends(key))) return undefined;
    return `no handler takes ${describe(type)}. Add one, or list the type with direction: 'out'`;
  }

  #deliver(envelope: Envelope, { replyCollector, signal }: SendOptions, decoded?: Arrival): Promise<Receipt> {
    const { channel } = this.#access;
    const { codec } = this.#link;
    const { id, origin, via = [] } = envelope;
    try {
      const { message, key } = decoded ?? codec.decodeMessage(envelope);
      const trace = { id, origin, via, from: this.#sender };
      const flow = codec.decodeFlow(envelope);
      const options = addCarried(
        { replyCollector, signal, flow, trace, routingKey: key, isolatesFailures: true },
        envelope,
      );
      channel.checkOpen();
      const sender = channel.isPrivate ? this.#member : undefined;
      const addJob = (): Promise<Receipt> => channel.sendAsync(message, options, sender, undefined);
      const receipt = replyCollector ? this.#remoteWork.addRequest(addJob) : runOutsideTasks(addJob);
      if (this.#link.transport.reach !== 'durable') this.#bridges.arrived(id, receipt);
      return receipt;
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
