// What queue mode stores with a message, and what follows from it. docs/processes/queues.md describes the stored form.
import { backoffDelay } from '../../../core/base/clock.js';
import type { QueueClaim } from '../../../transports/common/transport.js';
import type { RetrySettings } from '../destination.js';

/** A message that has ended so many processes becomes a dead letter, whatever `attempts` allows. */
const MAX_CRASHES = 5;
const ALONE_STATES = ['no', 'due', 'running'] as const;
const SHORTEST_OFFER_MS = 20;
const LONGEST_OFFER_MS = 5000;

/** How a queue retries, and how long it looks for a replica that takes a message. */
export interface QueueSettings extends RetrySettings {
  readonly unhandledTimeout: number;
}

/** What has become of a message so far. */
export interface Progress {
  /** How often it has failed, the crashes too. */
  readonly attempts: number;
  readonly crashes: number;
  /** The sum of the delays with which replicas have given it back. Unlike a clock, it stands still while none runs. */
  readonly unhandledFor: number;
  /** `'running'` is stored just before it runs alone. A crash that follows is counted against it. */
  readonly alone: (typeof ALONE_STATES)[number];
}

const NO_PROGRESS: Progress = { attempts: 0, crashes: 0, unhandledFor: 0, alone: 'no' };

export function writeProgress({ attempts, crashes, unhandledFor, alone }: Progress): string {
  return [attempts, crashes, Math.round(unhandledFor), ALONE_STATES.indexOf(alone)].join();
}

/** The stored progress, with a crash counted if the message ran alone when its last holder ended. */
export function progressOf({ progress, wasInterrupted }: QueueClaim): Progress {
  if (!progress && !wasInterrupted) return NO_PROGRESS;
  const numbers = (progress ?? '').split(',').map((part) => (/^\d+$/.test(part) ? Number(part) : 0));
  const [attempts = 0, crashes = 0, unhandledFor = 0, state = 0] = numbers;
  // The crash that first made it run alone is now known to be its own too.
  const added = ALONE_STATES[state] === 'running' && wasInterrupted ? (crashes === 0 ? 2 : 1) : 0;
  const alone = wasInterrupted || state > 0 ? 'due' : 'no';
  return { attempts: attempts + added, crashes: crashes + added, unhandledFor, alone };
}

export function hasCrashedTooOften({ attempts, crashes, alone }: Progress, settings: QueueSettings): boolean {
  return alone === 'due' && crashes > 0 && (crashes >= MAX_CRASHES || attempts >= settings.attempts);
}

export function afterFailure({ attempts, crashes }: Progress): Progress {
  return { attempts: attempts + 1, crashes, unhandledFor: 0, alone: 'no' };
}

/** From three to five quarters of `delay`, so that messages which failed together do not come back together. */
export function withJitter(delay: number): number {
  return Math.round(delay * (0.75 + Math.random() / 2));
}

export function retryDelayOf({ attempts }: Progress, { retryDelay }: QueueSettings): number {
  return withJitter(backoffDelay(retryDelay, attempts));
}

/** The delay before the next replica is tried. It is short at first, when the right one is most likely running. */
export function offerDelayOf({ unhandledFor }: Progress, { unhandledTimeout }: QueueSettings): number {
  const delay = withJitter(Math.min(SHORTEST_OFFER_MS + unhandledFor / 8, LONGEST_OFFER_MS));
  return Math.ceil(Math.min(delay, unhandledTimeout - unhandledFor));
}
