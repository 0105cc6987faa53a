import { describe } from '../base/checks.js';
import { now } from '../base/clock.js';
import type { Id } from '../base/types.js';
import { openTurn, turnBegan } from './turns.js';

/** A channel is busy if it has called weak subscribers in two turns within this time. */
const BUSY_MS = 200;
const WARNING_GROWTH = 5000;
/** Growth in fewer turns than this is a program filling its channel, not a leak. */
const WARNING_TURNS = 20;

/** When the last two turns began in which a channel called a weak subscriber. */
export class ChannelActivity {
  usedAt = -1;
  usedBefore = -1;

  noteTurn(): void {
    openTurn();
    if (this.usedAt === turnBegan) return;
    this.usedBefore = this.usedAt;
    this.usedAt = turnBegan;
  }
}

/** Runs garbage collections for a center. */
export interface Reclaimer {
  readonly active: boolean;
  /** Weak subscribers have grown by `growth` on busy channels, from `base` in all. Returns whether it will collect. */
  considerCollecting(growth: number, base: number): boolean;
}

/**
 * Counts the weak subscribers of one center. V8 takes an object for live if its `WeakRef` is read during marking,
 * so a busy channel keeps its dropped subscribers. That shows as a number which only grows.
 */
export class WeakSubscriberTracker {
  reclaimer: Reclaimer | undefined = undefined;
  #count = 0;
  /** How many have come on busy channels, less all that have gone, since the last collection. */
  #growth = 0;
  /** In how many turns it has grown, and when the last of them began. */
  #turns = 0;
  #grewAt = -1;
  #warned = false;

  added(channelId: Id, { usedAt, usedBefore }: ChannelActivity): void {
    this.#count++;
    if (usedBefore < 0 || now() - usedBefore > BUSY_MS) return;
    const growth = ++this.#growth;
    if (growth === 1) this.#turns = 0;
    if (usedAt !== this.#grewAt) this.#turns++;
    this.#grewAt = usedAt;
    if (this.reclaimer?.active) {
      if (this.reclaimer.considerCollecting(growth, this.#count - growth)) this.#growth = 0;
    } else if (growth >= WARNING_GROWTH && this.#turns >= WARNING_TURNS && !this.#warned) {
      this.#warned = true;
      console.warn(
        `broadcast-center: channel ${describe(channelId)} is busy, and weak subscribers have only grown, to ${this.#count}. ` +
          'Dropped ones may never be collected there. End them with a signal or `using`, or call reclaimUnderLoad().',
      );
    }
  }

  removed(): void {
    this.#count--;
    if (this.#growth > 0) this.#growth--;
  }
}
