import type { Member } from '../subscribers/subscriber.js';

/** The points at which a center ends its waits, in order. Each ends those that the points before it would. */
const CENTER_EVENTS = ['shutdownStart', 'shutdownEnd', 'halt'] as const;

export type CenterEvent = (typeof CENTER_EVENTS)[number];

/** Why a wait is ended. `'removal'`: its channel was terminated, or its member has gone. */
export type EndCause = CenterEvent | 'removal';

/** A timer, iterator or promise that must not outlive its center, channel or member. */
export interface Wait {
  readonly channel?: object;
  readonly member?: Member;
  /** The earliest cause that ends it. */
  readonly endsAt: EndCause;
  end(reason: Error, cause: EndCause): void;
}

/** The waits of one center. */
export class Waits {
  readonly #all = new Set<Wait>();

  get size(): number {
    return this.#all.size;
  }

  /** Returns the function to call when the wait is over by itself. */
  add(wait: Wait): () => void {
    this.#all.add(wait);
    return () => this.#all.delete(wait);
  }

  endAt(event: CenterEvent, reason: Error): void {
    const reached: readonly EndCause[] = CENTER_EVENTS.slice(0, CENTER_EVENTS.indexOf(event) + 1);
    this.#end(reason, event, ({ endsAt }) => reached.includes(endsAt));
  }

  /** Ends all waits on a channel, or those of one member. */
  endOn(channel: object, member: Member | undefined, reason: Error): void {
    this.#end(reason, 'removal', (wait) => wait.channel === channel && (!member || wait.member === member));
  }

  #end(reason: Error, cause: EndCause, select: (wait: Wait) => boolean): void {
    for (const wait of [...this.#all]) if (select(wait) && this.#all.delete(wait)) wait.end(reason, cause);
  }
}
