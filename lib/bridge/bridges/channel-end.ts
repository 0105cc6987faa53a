import type { Access } from '../../../channels/access.js';
import { describe } from '../../core/base/checks.js';
import { startTimer } from '../../core/base/clock.js';
import { EnvelopeError, NotRunningError, TransportError } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { Delivery, ReplyCollector, SendOptions } from '../../core/delivery/delivery.js';
import { Job } from '../../core/delivery/job.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { TrackedWait } from '../../core/delivery/waits.js';
import { nameOf, type RoutingKey } from '../../core/message/routing-key.js';
import type { Claim } from '../../transports/common/transport.js';
import type { DurableReceiver } from '../durable/destination.js';
import { Inbox } from '../durable/inbox.js';
import type { QueueSettings } from '../durable/queue/progress.js';
import { Queue } from '../durable/queue/queue.js';
import { IncomingCalls } from '../link/incoming-calls.js';
import type { Link, LinkEvents } from '../link/link.js';
import { askOf, emptyReceipt, OutgoingCalls } from '../link/outgoing-calls.js';
import { addCarried, MAX_HOPS, startOfEnvelopes, type Body, type Envelope, type Header } from '../wire/envelope.js';
import { keyOfWireType } from '../wire/wire-types.js';
import { ChannelBridges, mayLeave, traceOf, type BridgeTrace } from './channel-bridges.js';
import { ChannelDestination } from './channel-destination.js';
import { RemoteWork } from './remote-work.js';

/** The options of a bridge that its channel end needs, with their defaults. */
export interface EndSettings extends QueueSettings {
  readonly id: Id;
  readonly isQueue: boolean;
}

/** A channel's end of one bridge: takes listed messages out, and brings those of other channels in. */
export class ChannelEnd implements LinkEvents, BridgeSender {
  readonly isExclusive: boolean;
  readonly echoStart: string | undefined;
  /** Set in queue mode. */
  readonly queue: Queue | undefined;
  readonly #link: Link;
  readonly #bridges: ChannelBridges;
  readonly #destination: ChannelDestination;
  readonly #durable: DurableReceiver;
  readonly #outgoingCalls: OutgoingCalls;
  readonly #incomingCalls: IncomingCalls;
  readonly #remoteWork: RemoteWork;
  readonly #stopSending: () => void;
  readonly #removal: TrackedWait;

  constructor(access: Access, link: Link, settings: EndSettings) {
    this.isExclusive = settings.isQueue;
    this.#stopSending = access.install('bridgeSenders', this);
    this.#removal = access.track({ endsAt: 'removal', end: () => void link.close(true, 'has lost its channel') });
    this.#link = link;
    this.#bridges = ChannelBridges.join(access.channel, link);
    this.echoStart = link.transport.reach === 'all' ? startOfEnvelopes(`${this.#bridges.origin}.`) : undefined;
    this.#destination = new ChannelDestination(access, link, this.#bridges, this, settings.id);
    this.queue = settings.isQueue ? new Queue(this.#destination, link.transport.keyOrder!, settings) : undefined;
    this.#durable = this.queue ?? new Inbox(this.#destination, this.#bridges.seen, settings);
    this.#outgoingCalls = new OutgoingCalls(link);
    this.#incomingCalls = new IncomingCalls(link);
    this.#remoteWork = RemoteWork.of(access.engine.pool);
  }

  /** In queue mode, begins to take jobs, unless it only sends. Call it once the link is open. */
  startQueue(): void {
    const { codec, consumer, description } = this.#link;
    const incoming = codec.types.all.filter(({ direction }) => direction !== 'out');
    if (!this.queue || incoming.length === 0) return;
    if (consumer) return this.queue.start(consumer);
    const handled = incoming.find((entry) => this.#destination.takesJobsOf(keyOfWireType(entry)));
    if (!handled) return;
    this.#destination.report(
      new TransportError(
        `${description} takes no jobs, though ${describe(handled.name)} has a handler. ` +
          "Give its transport a consumer, or list the type with direction: 'out'.",
      ),
    );
  }

  receive(envelope: Envelope, claim: Claim | undefined): void {
    const { id, origin, via, kind = 'message', type = '' } = envelope;
    if (!claim && (this.#outgoingCalls.take(envelope) || this.#incomingCalls.take(envelope))) return;
    if (kind !== 'message') throw new EnvelopeError(`A bridge takes no envelope of the kind ${describe(kind)} here.`);
    const onlyLeaves = this.#link.codec.types.named(type)?.direction === 'out';
    if (claim) return onlyLeaves && !this.queue ? claim.acknowledge() : this.#durable.take(envelope, claim);

    const { origin: self, seen } = this.#bridges;
    const isSkipped = onlyLeaves || origin === self || via?.includes(self) === true || seen.recall(id) !== undefined;
    if (envelope.ask) return this.#answer(envelope, isSkipped);
    if (isSkipped) return;
    const job = this.#destination.addJob(envelope, this.#destination.decode(envelope));
    if (this.#link.transport.reach !== 'durable') this.#bridges.arrived(id, job);
  }

  refuse(error: unknown, claim?: Claim): void {
    this.#destination.report(error);
    if (claim) this.#durable.refuse(claim, error);
  }

  /** A queue goes on sending, since the handlers that it waits for may add jobs. */
  finish(): Promise<unknown> | undefined {
    if (!this.queue) this.#stopSending();
    return this.#durable.finish();
  }

  closing(reason: Error): void {
    this.#stopSending();
    this.#removal.untrack();
    this.#bridges.links.delete(this.#link);
    this.#durable.close();
    this.#outgoingCalls.rejectAll(reason);
    this.#incomingCalls.abortAll(reason);
  }

  sends(key: RoutingKey, options: SendOptions): boolean {
    const trace = traceOf(options);
    if (!mayLeave(this, options) || (trace?.from && this.#hasLeftBefore(trace))) return false;
    return this.#link.codec.types.sends(key);
  }

  send(delivery: Delivery): Promise<unknown> | undefined {
    const { codec } = this.#link;
    const { message, route, options } = delivery;
    if (!this.sends(route.key, options)) return;
    if (options.replyCollector && this.#refusesRequest(options.replyCollector)) return;
    const trace = this.#bridges.traceForSending(delivery, this.isExclusive);
    const via = trace.from ? this.#onward(trace.via) : trace.via;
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
    if (options.replyCollector) return this.#ask(header, body, delivery, options.replyCollector);
    const confirmed = this.#link.send(header, body);
    if (route.bindings.length > 0 && this.#link.consumer && this.#durable instanceof Inbox)
      this.#durable.expectReturn();
    return confirmed;
  }

  /** Whether a message that has come in is back where it was, or came by this very bridge. */
  #hasLeftBefore({ origin, via, from }: BridgeTrace): boolean {
    const self = this.#bridges.origin;
    return from === this || origin === self || via.includes(self);
  }

  /** The ends that a message has passed once it leaves this one. */
  #onward(via: readonly string[]): readonly string[] {
    if (via.length < MAX_HOPS) return [...via, this.#bridges.origin];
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

  #answer(envelope: Envelope, isSkipped: boolean): void {
    const addJob = (request: SendOptions): Promise<Receipt> => {
      const job = this.#destination.send(envelope, this.#destination.decode(envelope), request);
      this.#bridges.arrived(envelope.id, job);
      return job instanceof Job ? job.whenSettled() : job;
    };
    this.#incomingCalls
      .give(envelope, (replyCollector, signal) =>
        isSkipped
          ? Promise.resolve(emptyReceipt('done'))
          : this.#remoteWork.addRequest(() => addJob({ replyCollector, signal })),
      )
      .catch((error: unknown) => this.refuse(error));
  }
}
