import { now, startTimer } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import { Fifo } from '../../core/base/collections/fifo.js';
import type { RoutingKey } from '../../core/message/routing-key.js';
import type { Envelope } from '../wire/envelope.js';
import type { Destination, Obstacle } from './destination.js';

const POLL_MS = 20;
const WARN_AFTER_MS = 5000;

/** A message that may have to wait for its channel. */
export interface HeldMessage {
  readonly envelope: Envelope;
  readonly routingKey: RoutingKey;
  /** Of two messages, the one that came first has the lower number. */
  readonly order: number;
}

/**
 * Holds messages until their channel can take them, and starts them in the order that they came.
 * Those that wait for the same thing form a group, and only the first of each is looked at, however many wait.
 */
export class HeldMessages<T extends HeldMessage> {
  /** Those that wait for room, or have not been looked at. */
  #line = new Fifo<T>();
  readonly #groups = new Map<Obstacle['cause'], T[]>();
  /** Those that have yet to be sorted into the line. */
  #returned: T[] = [];
  #nextReview = 0;
  #stopPolling: (() => void) | undefined;
  #waitingSince: number | undefined;
  #hasWarned = false;

  constructor(
    readonly destination: Destination,
    readonly start: (message: T) => void,
  ) {}

  /** Starts it now, if nothing stands in its way. */
  add(message: T): void {
    this.#line.push(message);
    this.#release();
  }

  /** For one whose job did not run. It gets its old place back. */
  addAgain(message: T): void {
    this.#returned.push(message);
    this.#stopPolling ??= startTimer(POLL_MS, () => this.#poll(), false);
  }

  clear(): void {
    this.#stopPolling?.();
    this.#line = new Fifo();
    this.#returned = [];
    this.#groups.clear();
  }

  #release(): void {
    if (this.#groups.size > 0) this.#reviewGroups();
    if (this.#returned.length > 0) this.#sortIntoLine();
    while (this.#line.size > 0 && this.destination.hasRoom) {
      const message = this.#line.shift()!;
      const obstacle = this.#obstacleTo(message);
      if (!obstacle) this.start(message);
      else if (this.#groups.has(obstacle.cause)) this.#groups.get(obstacle.cause)!.push(message);
      else this.#groups.set(obstacle.cause, [message]);
    }
    if (this.#line.size + this.#groups.size === 0) return void (this.#waitingSince = undefined);
    this.#waitingSince ??= now();
    this.#stopPolling ??= startTimer(POLL_MS, () => this.#poll(), false);
  }

  /** Frees the groups whose obstacle has gone. With very many groups, it takes a tenth of the time at most. */
  #reviewGroups(): void {
    const start = now();
    if (start < this.#nextReview) return;
    for (const [cause, group] of this.#groups) {
      if (this.#obstacleTo(group[0]!)?.cause === cause) continue;
      this.#groups.delete(cause);
      for (const message of group) this.#returned.push(message);
    }
    this.#nextReview = start + 10 * (now() - start);
  }

  #sortIntoLine(): void {
    const all = this.#returned.splice(0);
    while (this.#line.size > 0) all.push(this.#line.shift()!);
    for (const message of all.sort((a, b) => a.order - b.order)) this.#line.push(message);
  }

  #poll(): void {
    this.#stopPolling = undefined;
    const waitingSince = this.#waitingSince;
    const lineSize = this.#line.size;
    this.#release();
    // A line that moves is no news.
    if (this.#groups.size === 0 && this.#line.size < lineSize) this.#waitingSince = undefined;
    if (this.#hasWarned || this.#waitingSince === undefined || now() - (waitingSince ?? now()) < WARN_AFTER_MS) return;
    this.#hasWarned = true;
    const { description } = this.destination;
    this.destination.report(new TransportError(`${description} holds messages back: ${this.#describeWait()}.`));
  }

  #describeWait(): string {
    const [group] = this.#groups.values();
    const obstacle = group && this.destination.hasRoom ? this.#obstacleTo(group[0]!) : undefined;
    return obstacle?.text ?? 'the channel is stopped, or the pool is full or shut down';
  }

  #obstacleTo({ routingKey, envelope }: T): Obstacle | undefined {
    return this.destination.obstacleTo(routingKey, envelope);
  }
}
