import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { sources } from '../../channels/sources.js';
import type { Installed } from '../../channels/types.js';
import type { BroadcastCenter } from '../center.js';
import { aSize, check, checkOptions, type Rule, type Rules } from '../core/base/checks.js';
import { now, startTimer } from '../core/base/clock.js';
import { withDispose } from '../core/base/disposal.js';
import { AlreadyExistsError } from '../core/base/errors.js';
import type { Reclaimer } from '../core/subscribers/weak-subscriber-tracker.js';

/** Options of `reclaimUnderLoad`. */
export interface ReclaimOptions {
  /**
   * A collection runs when the number of weak subscribers on busy channels has grown by at least this many, and by at
   * least a quarter. Default: 1,000.
   */
  minGrowth?: number;
  /**
   * The largest share of the time that the pauses for collections may take, between 0 and 1. After each collection, the
   * next one waits long enough to keep to this share. Default: 0.04.
   */
  maxShare?: number;
}

/** The result of `reclaimUnderLoad`: what it has done so far. Call `remove()` to stop it. */
export interface Reclaiming extends Installed {
  /** How many garbage collections it has run. */
  readonly collections: number;
  /** How many milliseconds those collections took in total. */
  readonly pausedFor: number;
}

const aCenter: Rule = [
  'a BroadcastCenter',
  (v) => sources.has((v as BroadcastCenter | null)?.defaultChannel as object),
];
const rules: Rules<ReclaimOptions> = {
  minGrowth: aSize,
  maxShare: ['a number above 0 and below 1', (v) => typeof v === 'number' && v > 0 && v < 1],
};

/**
 * Prevents a memory leak on busy channels, where V8 does not collect weak subscribers that the program has dropped.
 * When the number of weak subscribers has grown, it runs a full garbage collection between two turns of the event loop.
 * Each collection pauses the process, and a larger heap makes the pause longer.
 *
 * @throws AlreadyExistsError if an earlier call is still active for this center.
 * @throws InvalidArgumentError if `center` is not a `BroadcastCenter`, or an option is unknown or invalid.
 * @example
 * import { BroadcastCenter } from 'broadcast-center';
 * import { reclaimUnderLoad } from 'broadcast-center/node';
 *
 * const center = new BroadcastCenter();
 * const reclaiming = reclaimUnderLoad(center, { maxShare: 0.02 });
 * console.log(reclaiming.collections); // Prints: 0
 */
export function reclaimUnderLoad(center: BroadcastCenter, options?: ReclaimOptions): Reclaiming {
  const { weakSubscribers } = sources.get(check('center', center, aCenter).defaultChannel)!.engine;
  const { minGrowth = 1000, maxShare = 0.04 } = checkOptions(options, rules);
  if (weakSubscribers.reclaimer?.active)
    throw new AlreadyExistsError('This center reclaims under load already. Remove that first.');
  const collector = new Collector(minGrowth, maxShare);
  weakSubscribers.reclaimer = collector;
  return viewOf(collector);
}

/** A function of its own, so that its closures hold no center. */
function viewOf(collector: Collector): Reclaiming {
  const remove = (): void => collector.stop();
  const view = {
    get collections() {
      return collector.collections;
    },
    get pausedFor() {
      return collector.pausedFor;
    },
    remove,
  };
  return withDispose(view, remove);
}

/** The center calls it, and it knows no center. It has no timer but while a collection is due. */
class Collector implements Reclaimer {
  active = true;
  collections = 0;
  pausedFor = 0;
  readonly #collectGarbage = findCollector();
  #restUntil = 0;
  #cancel: (() => void) | undefined;

  constructor(
    readonly minGrowth: number,
    readonly maxShare: number,
  ) {}

  considerCollecting(growth: number, base: number): boolean {
    if (growth < Math.max(this.minGrowth, base / 4) || now() < this.#restUntil) return false;
    // In a turn of its own, where no subscriber has been read yet.
    this.#cancel ??= startTimer(0, () => this.#collect(), false);
    return true;
  }

  stop(): void {
    this.active = false;
    this.#cancel?.();
  }

  #collect(): void {
    const start = now();
    this.#collectGarbage();
    const pause = now() - start;
    this.#cancel = undefined;
    this.collections++;
    this.pausedFor += pause;
    this.#restUntil = start + pause / this.maxShare;
  }
}

/** V8 gives `gc` to the contexts that are made while the flag is on. The program's own gets no such global. */
function findCollector(): () => void {
  const { gc, Bun } = globalThis as { gc?: () => void; Bun?: { gc(force: boolean): void } };
  if (Bun) return () => Bun.gc(true);
  if (gc) return gc;
  setFlagsFromString('--expose-gc');
  try {
    return runInNewContext('gc') as () => void;
  } finally {
    setFlagsFromString('--no-expose-gc');
  }
}
