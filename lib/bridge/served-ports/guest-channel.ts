import { PrivateChannel } from '../../../channels/private-channel.js';
import type { Binding } from '../../core/binding.js';
import { describe } from '../../core/checks.js';
import { Delivery, type Asker, type Terms } from '../../core/delivery.js';
import type { Engine } from '../../core/engine.js';
import { fromErrorText, InvalidSubscriberError } from '../../core/errors.js';
import { report } from '../../core/failures.js';
import { Job } from '../../core/job.js';
import { kindOf, nameOfType } from '../../core/kind.js';
import { Group, type Member, type Subscriber } from '../../core/subscriber.js';
import { PortRefused } from '../../core/system-messages.js';
import type { Id, Receipt } from '../../core/types.js';
import { Answers, type Run } from '../link/incoming-calls.js';
import { askOf, Calls, emptyReceipt } from '../link/outgoing-calls.js';
import { addCarried, toCrossingError, type Envelope, type Header } from '../wire/envelope.js';
import { canArrive, toInterest } from './remote-handler.js';
import type { Link } from '../link/link.js';

/**
 * Stands in for the host's channel, so that the guest's port is a real one. What is sent on it goes to the host,
 * and the host subscribes for each handler on it.
 */
export class GuestChannel extends PrivateChannel {
  readonly #link: Link;
  readonly #calls: Calls;
  readonly #answers: Answers;
  /** By their `order`. One that has left stays until the host says so: a save point takes what is under way. */
  readonly #bindings = new Map<number, Binding>();
  /** A channel ends with its last member, so it holds this one, which stands for the host. */
  readonly host: object;

  /** Tells the host of the failures of a message that it does not wait for. */
  readonly #unasked: Asker = {
    wantsAll: false,
    onFinished() {},
    reply: () => false,
    fail: (error) => (this.#link.post({ kind: 'notice', error: toCrossingError(error) }), true),
    close() {},
  };

  constructor(engine: Engine, id: Id, link: Link, host = {}) {
    super(engine, id, () => {}, host, engine.idOf(host));
    this.host = host;
    this.#link = link;
    this.#calls = new Calls(link);
    this.#answers = new Answers(link);
    this.registry.routes.mirror = {
      add: (binding) => {
        if (this.#misfit(binding)) return;
        this.#bindings.set(binding.order, binding);
        const interest = link.codec.encodeValue(toInterest(binding.spec, link.codec.types));
        link.post({ kind: 'subscribe', subscription: binding.order }, interest);
      },
      delete: ({ order }) => this.#bindings.has(order) && link.post({ kind: 'unsubscribe', subscription: order }),
    };
  }

  override send(message: unknown, terms: Terms, sender: Member | undefined, cause: Delivery | undefined): Receipt {
    const [header, body] = this.#wrap(message, terms, sender, cause);
    this.#link.sendUnawaited(header, body);
    return emptyReceipt('deferred');
  }

  override sendAsync(
    message: unknown,
    terms: Terms,
    sender: Member | undefined,
    cause: Delivery | undefined,
  ): Promise<Receipt> {
    const [header, body] = this.#wrap(message, terms, sender, cause);
    header.ask = askOf(terms.asker);
    return this.#calls.make(header, body, terms.asker, terms.signal);
  }

  /** Nothing is retained here, so all that is left to do for a newcomer is to refuse one that cannot work. */
  override welcome(subscriber: Subscriber): void {
    const misfit = subscriber
      .bindings()
      .map((binding) => this.#misfit(binding))
      .find(Boolean);
    if (!misfit) return;
    subscriber.end();
    throw new InvalidSubscriberError(`A connected port cannot take this subscriber: ${misfit}.`);
  }

  /** The owner is told of refusals on this side too. */
  override announce(message: object): boolean {
    if (message instanceof PortRefused)
      this.#link.post({ kind: 'notice', error: toCrossingError(message.error), final: true });
    return false;
  }

  receive(envelope: Envelope): void {
    const { kind, error, subscription } = envelope;
    if (this.#calls.take(envelope) || this.#answers.take(envelope)) return;
    if (kind === 'notice') return report(this, fromErrorText(toCrossingError(error)), undefined);
    if (kind === 'unsubscribe') return void this.#bindings.delete(subscription!);
    if (!envelope.ask) return this.replay(this.#unwrap(envelope, this.#unasked));
    const run: Run = (asker, signal) => {
      const job = new Job(this.#unwrap(envelope, asker, signal), undefined, false);
      // Started at once, so that it keeps its place among the messages that are no jobs.
      this.engine.pool.addUnscheduled(job)();
      return job.promise;
    };
    this.#answers.give(envelope, run).catch((refusal: unknown) => report(this, refusal, undefined));
  }

  /** Ends all that waits on the host. */
  disconnect(reason: Error, port: Id): void {
    this.#calls.rejectAll(reason);
    this.#answers.abortAll(reason);
    this.#bindings.clear();
    const member = this.registry.get(port);
    if (member) this.dismiss(member, reason);
  }

  #misfit({ spec }: Binding): string | undefined {
    if (spec.produces) return 'a producer would have to answer the host at once. Send a sticky message instead';
    const type = spec.types.find((each) => !canArrive(each, this.#link.codec.types));
    return type === undefined ? undefined : `${describe(nameOfType(type))} is not listed in types`;
  }

  #wrap(message: unknown, terms: Terms, sender: Member | undefined, given: Delivery | undefined): [Header, string] {
    const { codec } = this.#link;
    const cause = given ?? this.engine.dispatcher.current;
    const kind = kindOf(message);
    const { type, body } = codec.encodeMessage(message, kind);
    const delivery = new Delivery(this, message, { kind, bindings: [] }, terms, sender, cause);
    if (terms.flow) delivery.enterFlow(terms.flow);
    const during = (cause?.terms.tag as Partial<Header> | undefined)?.during;
    const header = this.#link.header(addCarried({ type, during }, terms));
    header.flow = codec.encodeFlow(delivery, header.id);
    return [header, body];
  }

  #unwrap(envelope: Envelope, asker: Asker, signal?: Terms['signal']): Delivery {
    const { codec } = this.#link;
    const { id, origin, messageId, sender, subscription } = envelope;
    const { message } = codec.decodeMessage(envelope);
    const kind = kindOf(message);
    const binding = this.#bindings.get(subscription!);
    const route = { kind, bindings: binding?.takes(kind) ? [binding] : [] };
    const journey = messageId === undefined ? undefined : { id: messageId, origin, via: [] };
    const terms: Terms = { asker, signal, journey, tag: { during: id }, isolated: true };
    const delivery = new Delivery(
      this,
      message,
      route,
      terms,
      sender === undefined ? undefined : new Group(sender),
      undefined,
    );
    delivery.enterFlow(codec.decodeFlow(envelope));
    // The host has decided that this handler gets it, so it is only marked, and not skipped.
    if (envelope.cancelled) delivery.status = 'cancelled';
    return delivery;
  }
}
