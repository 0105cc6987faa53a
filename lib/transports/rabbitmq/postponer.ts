import type { Message } from 'amqplib';
import { toErrorText } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import { sleep } from './channels.js';
import { toHeaders, type MessageState } from './message-state.js';
import type { Publisher } from './publisher.js';
import { DELAY_STEPS, type Topology } from './topology.js';

/** A message may be late by this share of its delay. */
const TOLERANCE = 0.08;
const MAX_REMEMBERED_REPLICAS = 16;
const MAX_TRIES = 10;
const RETRY_MS = 25;

/**
 * Sends postponed messages through the delay queues. Only the first message of a queue can expire, so each queue is for
 * waits of about one length, and a message may take several trips: 3 seconds are 2,500 ms and then 500 ms.
 */
export class Postponer {
  /** How many replicas were subscribed at the last look. */
  replicaCount = 1;
  readonly #replicaId = newId();

  constructor(
    readonly publisher: Publisher,
    readonly topology: Topology,
  ) {}

  /** The state in which this replica postpones a message that came to it in the state `earlier`. */
  postponedState(earlier: MessageState, progress: string, delay: number): MessageState {
    const others = this.#hasTried(earlier) ? [] : (earlier.triedBy?.split(' ') ?? []);
    const replicas = Math.min(Math.max(1, this.replicaCount), MAX_REMEMBERED_REPLICAS);
    const dueAt = Date.now() + Math.ceil(delay);
    return {
      progress,
      dueAt,
      latestAt: dueAt + Math.floor(delay * TOLERANCE),
      triedBy: [...others, this.#replicaId].slice(-MAX_REMEMBERED_REPLICAS).join(' '),
      // The broker serves replicas in turn. Chance keeps several messages from staying in step with those turns.
      forwardsLeft: replicas - 1 + Math.floor(Math.random() * replicas),
    };
  }

  /** If a delivered message is not due yet, or should try another replica, gives the state to store it in again. */
  forwardedState(state: MessageState): MessageState | undefined {
    const { dueAt = 0, forwardsLeft = 0 } = state;
    if (dueAt > Date.now()) return state;
    return forwardsLeft > 0 && this.#hasTried(state) ? { ...state, forwardsLeft: forwardsLeft - 1 } : undefined;
  }

  /** Stores a copy for its next trip, or as ready if it is due. */
  async store(message: Message, state: MessageState): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#storeOnce(message, state);
      } catch (error) {
        // A delay queue that another replica is just creating counts as declared, and still rejects messages.
        if (tries === MAX_TRIES || toErrorText(error).message !== 'message nacked') throw error;
        await sleep(RETRY_MS * tries);
      }
    }
  }

  async #storeOnce(message: Message, state: MessageState): Promise<void> {
    const { dueAt = 0, latestAt = dueAt } = state;
    if (dueAt <= Date.now()) return this.publisher.copy(message, this.topology.ready, toHeaders(state));
    const step = DELAY_STEPS.findLast((ms) => ms <= latestAt - Date.now()) ?? DELAY_STEPS[0]!;
    const queue = await this.topology.delayQueue(step);
    await this.publisher.copy(message, queue, toHeaders(state), Math.max(1, Math.min(step, dueAt - Date.now())));
  }

  #hasTried({ triedBy }: MessageState): boolean {
    return triedBy?.includes(this.#replicaId) ?? false;
  }
}
