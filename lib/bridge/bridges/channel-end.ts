import type { Access } from '../../../channels/access.js';
import type { Aborter } from '../../core/abort.js';
import { describe } from '../../core/checks.js';
import type { Asker, Delivery, Journey, Outlet, Terms } from '../../core/delivery.js';
import { EnvelopeError, NotRunningError, TransportError } from '../../core/errors.js';
import { report } from '../../core/failures.js';
import type { Kind } from '../../core/kind.js';
import { startTimer } from '../../core/platform.js';
import { isStaffed } from '../../core/routes.js';
import type { Group } from '../../core/subscriber.js';
import type { Receipt } from '../../core/types.js';
import { Answers } from '../link/incoming-calls.js';
import { askOf, Calls, emptyReceipt } from '../link/outgoing-calls.js';
import type { Arrival } from '../wire/codec.js';
import { addCarried, MAX_HOPS, type Envelope, type Header } from '../wire/envelope.js';
import { Inbox, type InboxSettings } from './inbox.js';
import { Junction } from './channel-bridges.js';
import type { Link, LinkEvents } from '../link/link.js';
import type { Claim } from '../../transports/common/transport.js';

/** A channel's end of one bridge: takes listed messages out, and brings those of other channels in. */
export class ChannelEnd implements LinkEvents {
  readonly #access: Access;
  readonly #link: Link;
  /** The member that sends what comes in. */
  readonly #member: Group;
  readonly #junction: Junction;
  readonly #inbox: Inbox;
  readonly #calls: Calls;
  readonly #answers: Answers;
  readonly #outlet: Outlet = (delivery) => this.#send(delivery);
  readonly #detach: () => void;

  constructor(access: Access, link: Link, member: Group, retries: Pick<InboxSettings, 'attempts' | 'retryDelay'>) {
    const uninstall = access.install('outlets', this.#outlet);
    const untrack = access.track({ lasting: true, end: () => void link.close(true, 'has lost its channel') });
    this.#detach = () => (uninstall(), untrack());
    this.#access = access;
    this.#link = link;
    this.#member = member;
    this.#junction = Junction.join(access.channel, link);
    this.#calls = new Calls(link);
    this.#answers = new Answers(link);
    this.#inbox = new Inbox(this.#junction, {
      ...retries,
      report: (error) => this.refuse(error),
      warn: (obstacle) => this.refuse(new TransportError(`${link.place} holds messages back: ${obstacle}.`)),
    });
  }

  receive(envelope: Envelope, claim: Claim | undefined): void {
    const { id, origin, via, kind = 'message', type = '' } = envelope;
    if (!claim && (this.#calls.take(envelope) || this.#answers.take(envelope))) return;
    if (kind !== 'message') throw new EnvelopeError(`A bridge takes no envelope of the kind ${describe(kind)} here.`);
    const onlyLeaves = this.#link.codec.types.named(type)?.direction === 'out';
    if (claim) return onlyLeaves ? claim.acknowledge() : this.#takeDurably(envelope, claim);

    const junction = this.#junction;
    const passedOver =
      onlyLeaves || origin === junction.origin || via?.includes(junction.origin) || junction.recall(id);
    const deliver = (asker?: Asker, signal?: Aborter): Promise<Receipt> =>
      passedOver ? Promise.resolve(emptyReceipt('done')) : this.#deliver(envelope, { asker, signal });
    const delivered = envelope.ask ? this.#answers.give(envelope, deliver) : deliver();
    delivered.catch((error: unknown) => this.refuse(error));
  }

  refuse(error: unknown, claim?: Claim): void {
    report(this.#access.channel, error, undefined, this.#member.id);
    if (claim) this.#inbox.setAside(claim, error);
  }

  closing(reason: Error): void {
    this.#detach();
    this.#junction.links.delete(this.#link);
    this.#inbox.close();
    this.#calls.rejectAll(reason);
    this.#answers.abortAll(reason);
  }

  #send(delivery: Delivery): Promise<unknown> | undefined {
    const { codec } = this.#link;
    const { message, route, terms } = delivery;
    if (terms.journey?.from === this.#outlet || terms.to?.length === 0 || !codec.types.sends(route.kind)) return;
    if (terms.asker && this.#refusesRequest(terms.asker)) return;
    const journey = this.#junction.depart(delivery);
    const via = this.#onward(journey);
    if (!via) return;
    const { type, body } = codec.encodeMessage(message, route.kind);
    const header: Header = {
      id: journey.id,
      origin: journey.origin,
      type,
      via: via.length > 0 ? via : undefined,
      flow: codec.encodeFlow(delivery, journey.id),
      ask: terms.asker && askOf(terms.asker),
    };
    addCarried(header, terms);
    return terms.asker ? this.#ask(header, body, delivery, terms.asker) : this.#link.send(header, body);
  }

  /** The ends that a message has passed once it leaves this one, or `undefined` if it has left here before. */
  #onward({ origin, via, from }: Journey): readonly string[] | undefined {
    const self = this.#junction.origin;
    if (!from) return via;
    if (origin === self || via.includes(self)) return undefined;
    if (via.length < MAX_HOPS) return [...via, self];
    throw new EnvelopeError(`A message has been passed on ${MAX_HOPS} times, and goes no further. Use fewer bridges.`);
  }

  /** A `request` that cannot cross may still be answered here. A `collect` would be incomplete, so it fails. */
  #refusesRequest(asker: Asker): boolean {
    const { place, transport } = this.#link;
    if (transport.reach === 'one' || (transport.reach === 'all' && !asker.wantsAll)) return false;
    const cause =
      transport.reach === 'all'
        ? 'cannot carry collect(): it does not know how many will answer. Use request()'
        : 'is durable, and carries no requests. Send the answer as a message of its own';
    asker.fail(new TransportError(`${place} ${cause}.`), asker.wantsAll);
    return true;
  }

  async #ask(header: Header, body: string, delivery: Delivery, asker: Asker): Promise<void> {
    // Among many, nobody says when a request is over, and the sender of one that is only passed on here will not either.
    const patience = header.via && this.#link.transport.reach === 'all' ? this.#link.timeout : Infinity;
    const stopTimer = startTimer(patience, () => delivery.job!.stop('aborted', undefined));
    const { status } = await this.#calls.make(header, body, asker, delivery.aborter).finally(stopTimer);
    if (status === 'halted') throw new NotRunningError(`${this.#link.place} sent a request whose job was halted.`);
  }

  #takeDurably(envelope: Envelope, claim: Claim): void {
    // Decoded anew for each further attempt, since a handler may have changed the message.
    let first: Arrival | undefined = this.#link.codec.decodeMessage(envelope);
    const { kind } = first;
    const deliver = (): Promise<Receipt> => {
      const arrival = first;
      first = undefined;
      return this.#deliver(envelope, {}, arrival);
    };
    this.#inbox.take({ id: envelope.id, obstacle: () => this.#obstacleTo(kind, envelope), deliver }, claim);
  }

  #obstacleTo(kind: Kind, { type, to, except }: Envelope): string | undefined {
    const { channel, engine } = this.#access;
    if (channel.state !== 'open') return 'the channel is stopped';
    if (!engine.pool.hasRoom) return 'the pool is full or shut down';
    const { bindings } = channel.registry.route(kind, { to, except });
    if (bindings.some(({ subscriber }) => subscriber.control?.divert)) return 'a subscriber is paused';
    if (isStaffed(channel.registry.routes.find(kind.prototype, kind.name))) return undefined;
    if ([...this.#junction.links].some((link) => link !== this.#link && link.codec.types.sends(kind))) return undefined;
    return `no handler takes ${describe(type)}. Add one, or list the type with direction: 'out'`;
  }

  #deliver(envelope: Envelope, { asker, signal }: Terms, decoded?: Arrival): Promise<Receipt> {
    const { channel } = this.#access;
    const { codec } = this.#link;
    const { id, origin, via = [] } = envelope;
    try {
      const { message, kind } = decoded ?? codec.decodeMessage(envelope);
      const journey = { id, origin, via, from: this.#outlet };
      const flow = codec.decodeFlow(envelope);
      const terms = addCarried({ asker, signal, flow, journey, granted: kind, isolated: true }, envelope);
      channel.checkOpen();
      const receipt = channel.sendAsync(message, terms, channel.isPrivate ? this.#member : undefined, undefined);
      if (this.#link.transport.reach !== 'durable') this.#junction.arrived(id, receipt);
      return receipt;
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
