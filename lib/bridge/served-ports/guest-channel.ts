import { PrivateChannel } from '../../../channels/private-channel.js';
import { describe } from '../../core/base/checks.js';
import { fromErrorText, InvalidSubscriberError } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';
import type { Engine } from '../../core/channel/engine.js';
import { Delivery, type ReplyCollector, type SendOptions } from '../../core/delivery/delivery.js';
import { reportFailure } from '../../core/delivery/failures.js';
import { Job } from '../../core/delivery/job.js';
import type { Receipt } from '../../core/delivery/types.js';
import { ANY, nameOfType, routingKeyOf } from '../../core/message/routing-key.js';
import { PortRefused } from '../../core/message/system-messages.js';
import { currentTask } from '../../core/pool/current-task.js';
import type { Binding } from '../../core/subscribers/binding.js';
import { Group, type Member, type Subscriber } from '../../core/subscribers/subscriber.js';
import { IncomingCalls, type IncomingCall } from '../link/incoming-calls.js';
import type { Link } from '../link/link.js';
import { askOf, emptyReceipt, OutgoingCalls } from '../link/outgoing-calls.js';
import { addCarried, type Body, type Envelope, type Header } from '../wire/envelope.js';
import { toShortError } from '../wire/error-record.js';
import { canArrive, toRemoteHandler, toRemoteHeader } from './remote-handler.js';

/** Answers the host when its handler has ended, even if it was aborted before: the host keeps its key until then. */
class GuestJob extends Job {
  constructor(
    delivery: Delivery,
    private readonly call: IncomingCall,
  ) {
    super(delivery, undefined);
  }

  protected override finish(): void {
    super.finish();
    this.call.endWith(this.delivery.receipt());
  }
}

/**
 * Stands in for the host's channel, so that the guest's port is a real one. What is sent on it goes to the host,
 * and the host subscribes for each handler on it.
 */
export class GuestChannel extends PrivateChannel {
  readonly #link: Link;
  readonly #outgoingCalls: OutgoingCalls;
  readonly #incomingCalls: IncomingCalls;
  /** By their `order`. One that has left stays until the host says so: a save point takes what is under way. */
  readonly #bindings = new Map<number, Binding>();
  /** A channel ends with its last member, so it holds this one, which stands for the host. */
  readonly host: object;

  /** Tells the host of the failures of a message that it does not wait for. */
  readonly #unasked: ReplyCollector = {
    wantsAll: false,
    open: true,
    onFinished() {},
    reply: () => false,
    fail: (error) => (this.#link.post({ kind: 'notice', error: this.#link.codec.encodeError(error) }), true),
    noMoreReplies() {},
  };

  constructor(engine: Engine, id: Id, link: Link, host = {}) {
    super(engine, id, () => {}, host, engine.idOf(host), {});
    this.host = host;
    this.#link = link;
    this.#outgoingCalls = new OutgoingCalls(link);
    this.#incomingCalls = new IncomingCalls(link);
    this.registry.routes.listener = {
      add: (binding) => {
        if (this.#misfit(binding)) return;
        this.#bindings.set(binding.order, binding);
        const { types } = link.codec;
        const description = link.codec.encodeValue(toRemoteHandler(binding.spec, types));
        link.post(
          { kind: 'subscribe', subscription: binding.order, ...toRemoteHeader(binding.spec, types) },
          description,
        );
      },
      delete: ({ order }) => this.#bindings.has(order) && link.post({ kind: 'unsubscribe', subscription: order }),
    };
  }

  override send(
    message: unknown,
    options: SendOptions,
    sender: Member | undefined,
    cause: Delivery | undefined,
  ): Receipt {
    const [header, body] = this.#wrap(message, options, sender, cause);
    this.#link.sendUnawaited(header, body);
    return emptyReceipt('deferred');
  }

  override sendAsync(
    message: unknown,
    options: SendOptions,
    sender: Member | undefined,
    cause: Delivery | undefined,
  ): Promise<Receipt> {
    const [header, body] = this.#wrap(message, options, sender, cause);
    header.ask = askOf(options.replyCollector);
    return this.#outgoingCalls.make(header, body, options.replyCollector, options.signal);
  }

  /** Nothing is retained here, so all that is left to do for a newcomer is to refuse one that cannot work. */
  override replayInitialState(subscriber: Subscriber): void {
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
      this.#link.post({ kind: 'notice', error: toShortError(message.error), final: true, count: message.count });
    return false;
  }

  receive(envelope: Envelope): void {
    const { kind, subscription } = envelope;
    if (this.#outgoingCalls.take(envelope) || this.#incomingCalls.take(envelope)) return;
    if (kind === 'notice') return this.#handleRefusal(envelope);
    if (kind === 'unsubscribe') return void this.#bindings.delete(subscription!);
    if (!envelope.ask) return void this.engine.dispatcher.send(this.#unwrap(envelope, this.#unasked));
    const call = this.#incomingCalls.begin(envelope);
    let job: Job;
    try {
      job = new GuestJob(this.#unwrap(envelope, call, call.aborter), call);
    } catch (refusal) {
      call.refuse(refusal);
      throw refusal;
    }
    // Started at once, so that it keeps its place among the messages that are no jobs.
    if (job.accept(false)) this.engine.pool.startNow(job.task);
  }

  /** Ends all that waits on the host. */
  disconnect(reason: Error, port: Id): void {
    this.#outgoingCalls.rejectAll(reason);
    this.#incomingCalls.abortAll(reason);
    this.#bindings.clear();
    const member = this.registry.get(port);
    if (member) this.dismiss(member, reason);
    // A handler that has left, and then never settles, would keep the thread alive until its timeout.
    void this.#link.closed.then(() => this.engine.waits.endAt('halt', reason));
  }

  /** A subscriber with a handler that the host has refused ends whole, as on a local port it would not have begun. */
  #handleRefusal({ error, subscription, count = 1 }: Envelope): void {
    const { name, message } = toShortError(error);
    this.#bindings.get(subscription!)?.subscriber.end();
    reportFailure(this, fromErrorText({ name, message: count > 1 ? `${message} (${count} times)` : message }));
  }

  #misfit({ spec }: Binding): string | undefined {
    if (spec.produces) return 'a producer would have to answer the host at once. Send a sticky message instead';
    const type = spec.types.find((each) => !canArrive(each, this.#link.codec.types));
    return type === undefined ? undefined : `${describe(nameOfType(type))} is not listed in types`;
  }

  #wrap(
    message: unknown,
    options: SendOptions,
    sender: Member | undefined,
    given: Delivery | undefined,
  ): [Header, Body] {
    const { codec } = this.#link;
    const cause = given ?? this.engine.dispatcher.current;
    const key = routingKeyOf(message);
    const delivery = new Delivery(this, message, { key, bindings: [] }, options, sender, cause);
    if (options.flow) delivery.enterFlow(options.flow);
    const job = currentTask()?.work;
    const during = (
      (cause ?? (job instanceof Job ? job.delivery : undefined))?.options.tag as Partial<Header> | undefined
    )?.during;
    const header = this.#link.header(addCarried({ during }, options));
    const body = codec.encodeMessage(header, message, key, this.#link.binaryMode(true));
    header.flow = codec.encodeFlow(delivery, header.id);
    return [header, body];
  }

  #unwrap(envelope: Envelope, replyCollector: ReplyCollector, signal?: SendOptions['signal']): Delivery {
    const { codec } = this.#link;
    const { id, messageId, sender, subscription, routedBy } = envelope;
    const arrival = codec.decodeMessage(envelope);
    const { prototype, name } = codec.admittedKeyOf(arrival);
    const key = {
      prototype: routedBy === 'name' ? ANY : prototype,
      name: routedBy === 'class' ? undefined : name,
    };
    const binding = this.#bindings.get(subscription!);
    const route = { key, bindings: binding?.takes(key) ? [binding] : [] };
    const trace = messageId === undefined ? undefined : { id: messageId };
    const options: SendOptions = { replyCollector, signal, trace, tag: { during: id }, isolatesFailures: true };
    const delivery = new Delivery(
      this,
      arrival.message,
      route,
      options,
      sender === undefined ? undefined : new Group(sender),
      undefined,
    );
    delivery.enterFlow(codec.decodeFlow(envelope));
    // The host has decided that this handler gets it, so it is only marked, and not skipped.
    if (envelope.cancelled) delivery.status = 'cancelled';
    return delivery;
  }
}
