import type { Message } from 'amqplib';
import type { QueueClaim } from '../common/transport.js';
import { ignore } from './channels.js';
import { readState, type MessageState } from './message-state.js';
import type { Reader } from './reader.js';
import type { HeldCount } from './subscription.js';

/** The hold on one delivered message. */
export class RabbitClaim implements QueueClaim {
  /** Its place among the deliveries of its channel. */
  readonly order: number;
  /** Whether the bridge has been given it. */
  isHandedOver = false;
  #hasEnded = false;
  #hasSaved = false;
  #subscribed: HeldCount | undefined;
  #state: MessageState | undefined;
  #lastWrite: Promise<unknown> | undefined;

  constructor(
    readonly reader: Reader,
    public message: Message,
    subscribed: HeldCount | undefined,
  ) {
    this.order = message.fields.deliveryTag;
    this.#subscribed = subscribed;
    if (subscribed) subscribed.held++;
  }

  get state(): MessageState {
    return (this.#state ??= readState(this.message));
  }

  get progress(): string | undefined {
    return this.state.progress;
  }

  get wasInterrupted(): boolean {
    return this.state.wasInterrupted === true;
  }

  get isHeld(): boolean {
    return !this.#hasEnded && this.reader.channel.isOpen;
  }

  /** For a message whose mark as redelivered does not mean that a consumer had it. */
  clearInterrupted(): void {
    this.#state = { ...this.state, wasInterrupted: false };
  }

  acknowledge(): void {
    this.reader.channel.acknowledge(this.message);
    this.#end();
  }

  /** It is stored even if the channel has closed, since the bridge may acknowledge the repeat without a second look. */
  setAside(reason: string, attempts?: number): Promise<void> {
    const { publisher, topology } = this.reader.context;
    return publisher.copy(this.message, topology.deadLetters, { reason, attempts });
  }

  async save(progress: string): Promise<boolean> {
    await this.#write(async () => {
      // This message may kill the process, and what is then on its way here would count one more delivery.
      if (this.wasInterrupted) await this.reader.intake.untilIdle();
      const { channel, saved } = this.reader;
      const earlier = { progress: this.progress, wasInterrupted: this.wasInterrupted && !this.#hasSaved };
      const copy = await saved.replace(this.message, earlier, progress);
      if (!copy) return this.#end();
      if (this.#hasEnded) return channel.acknowledge(copy);
      this.#state = { ...this.state, progress };
      this.#hasSaved = true;
      this.message = copy;
      this.#leaveSubscription();
    });
    return this.isHeld;
  }

  postpone(progress: string, delay: number): Promise<void> {
    const { postponer } = this.reader.context;
    return this.replace(() => postponer.store(this.message, postponer.postponedState(this.state, progress, delay)));
  }

  release(): void {
    if (this.isHeld) this.reader.releases.add(this);
  }

  park(): void {
    if (this.reader.window.park(this)) this.reader.useRoom();
  }

  /** Ends the claim once `storeCopy` has stored the message elsewhere. If that rejects, the claim is still held. */
  replace(storeCopy: () => Promise<void>): Promise<void> {
    return this.#write(() => storeCopy().then(() => this.acknowledge()));
  }

  requeue(): void {
    this.reader.channel.requeue(this.message);
    this.#end();
  }

  /** Runs `write` after this claim's earlier writes, if the claim is still held then. */
  #write(write: () => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => (this.isHeld ? write() : undefined);
    const written = this.#lastWrite ? this.#lastWrite.then(run) : run();
    // With no earlier write to wait for, the next one starts at once, which keeps released messages in order.
    const settled: Promise<void> = written.catch(ignore).then(() => {
      if (this.#lastWrite === settled) this.#lastWrite = undefined;
    });
    this.reader.trackWrite((this.#lastWrite = settled));
    return settled.then(() => written);
  }

  #end(): void {
    this.#hasEnded = true;
    this.#leaveSubscription();
    this.reader.forget(this);
  }

  #leaveSubscription(): void {
    if (this.#subscribed) this.#subscribed.held--;
    this.#subscribed = undefined;
  }
}
