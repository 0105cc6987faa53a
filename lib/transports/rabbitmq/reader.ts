import type { ConfirmChannel, Message } from 'amqplib';
import type { Receiver } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import { Window } from '../common/window.js';
import { ignore } from './channels.js';
import { RabbitClaim } from './claim.js';
import { ConsumingChannel } from './consuming-channel.js';
import { Intake } from './intake.js';
import { needsFreshCopy, toHeaders } from './message-state.js';
import type { Postponer } from './postponer.js';
import type { Publisher } from './publisher.js';
import { Releases } from './releases.js';
import { SavedMessages } from './saved-messages.js';
import type { RabbitSettings } from './settings.js';
import type { HeldCount } from './subscription.js';
import type { Topology } from './topology.js';

/** So many redelivered messages in a row count as interrupted, or `prefetch` if that is more. */
const MAX_INTERRUPTED_IN_A_ROW = 256;

/** The parts of a consumer that outlast a channel. */
export interface ConsumerContext {
  readonly settings: RabbitSettings;
  readonly receiver: Receiver;
  readonly topology: Topology;
  readonly publisher: Publisher;
  readonly postponer: Postponer;
}

/** Hands the messages of one channel to the bridge, as far as the window has room. */
export class Reader {
  readonly channel: ConsumingChannel;
  readonly window: Window<RabbitClaim>;
  readonly saved: SavedMessages;
  readonly intake: Intake = new Intake(this);
  readonly releases: Releases = new Releases(this);
  readonly isQueueMode: boolean;
  /** Delivered, and not yet in the window. The limits of the subscription bound it. */
  readonly buffered: RabbitClaim[] = [];
  /** How many claims have left the window. */
  endedCount = 0;
  /** How many messages are being replaced by a fresh copy. */
  renewalCount = 0;
  /** How many redelivered messages the backlog has given since a new one, or since it was found empty. */
  redeliveredInARow = 0;
  readonly #writes = new Set<Promise<unknown>>();
  #isHandingOver = false;

  constructor(
    amqp: ConfirmChannel,
    readonly context: ConsumerContext,
  ) {
    this.channel = new ConsumingChannel(amqp);
    this.window = new Window(context.settings);
    this.saved = new SavedMessages(this.channel, context.publisher, context.topology);
    this.isQueueMode = context.receiver.mode === 'queue';
    amqp.on('close', () => this.intake.stop());
  }

  /** Whether one more delivery would be handed over at once. */
  get hasRoom(): boolean {
    return this.window.room > 0 && this.buffered.length === 0 && this.renewalCount === 0;
  }

  accept(message: Message, subscribed?: HeldCount): void {
    const claim = new RabbitClaim(this, message, subscribed);
    if (this.isQueueMode) this.#limitInterrupted(claim);
    if (needsFreshCopy(message)) return this.trackWrite(this.#renew(claim));
    this.buffered.push(claim);
    this.useRoom();
  }

  forget(claim: RabbitClaim): void {
    if (!this.window.release(claim)) return;
    this.endedCount++;
    this.useRoom();
  }

  /** Nothing is handed over during a renewal: it might kill the process before the copy has replaced the original. */
  useRoom(): void {
    if (this.#isHandingOver) return;
    this.#isHandingOver = true;
    while (this.buffered.length > 0 && this.window.room > 0 && this.renewalCount === 0 && this.intake.isRunning)
      this.#handOver(this.buffered.shift()!);
    this.#isHandingOver = false;
    this.intake.review();
  }

  /** `write` must not reject. */
  trackWrite(write: Promise<unknown>): void {
    this.#writes.add(write);
    void write.then(() => this.#writes.delete(write));
  }

  /** Resolves when no copy is on its way to the broker. */
  async untilWritten(): Promise<void> {
    while (this.#writes.size > 0) await Promise.all(this.#writes);
  }

  /**
   * After a restart of the broker, a classic queue marks its whole backlog as redelivered, and all of it would run alone.
   * A message that kills the process is still found, since a crash returns it to the front.
   */
  #limitInterrupted(claim: RabbitClaim): void {
    const { redelivered, routingKey } = claim.message.fields;
    if (routingKey === this.context.topology.ready) return;
    this.redeliveredInARow = redelivered ? this.redeliveredInARow + 1 : 0;
    if (this.redeliveredInARow > Math.max(MAX_INTERRUPTED_IN_A_ROW, this.window.size.prefetch))
      claim.clearInterrupted();
  }

  #handOver(claim: RabbitClaim): void {
    const { postponer, receiver } = this.context;
    this.window.hold(claim, claim.message.content.length);
    const forwarded = this.isQueueMode && claim.state.dueAt !== undefined && postponer.forwardedState(claim.state);
    if (!forwarded) return this.#giveToBridge(claim);
    claim
      .replace(() => postponer.store(claim.message, forwarded))
      .catch((error: unknown) => {
        receiver.report(error);
        if (claim.isHeld) this.#giveToBridge(claim); // Early is better than stuck.
      });
  }

  #giveToBridge(claim: RabbitClaim): void {
    claim.isHandedOver = true;
    handOver(this.context.receiver, claim.message.content, claim);
  }

  /** If the broker takes no copy, as when the queue is full, the original is handed over after all. */
  async #renew(claim: RabbitClaim): Promise<void> {
    const { publisher, topology, receiver } = this.context;
    const queue = this.isQueueMode ? topology.ready : topology.main;
    this.renewalCount++;
    try {
      await claim.replace(() => publisher.copy(claim.message, queue, toHeaders(claim.state)));
      await this.channel.confirmAcknowledgements(queue).catch(ignore);
    } catch (error) {
      receiver.report(error);
      this.buffered.push(claim);
    }
    this.renewalCount--;
    this.useRoom();
    this.window.wake();
  }
}
