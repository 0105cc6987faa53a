import { LinkedList } from '../base/collections/linked-list.js';
import type { Member } from '../subscribers/subscriber.js';

/** The points at which a center ends its waits, in order. Each ends those that the points before it would. */
const CENTER_EVENTS = ['shutdownStart', 'shutdownEnd', 'halt'] as const;

export type CenterEvent = (typeof CENTER_EVENTS)[number];

/** Why a wait is ended. `'removal'`: its channel was terminated, or its member has gone. */
export type EndCause = CenterEvent | 'removal';

/** A timer, iterator or promise that must not outlive its center, channel or member. */
export interface Wait {
  /** The earliest cause that ends it. */
  readonly endsAt: EndCause;
  end(reason: Error, cause: EndCause): void;
}

/** A wait that its center knows of. */
export interface TrackedWait {
  /** Call it when the wait is over by itself. */
  untrack(): void;
}

class Entry implements TrackedWait {
  older: Entry | undefined = undefined;
  newer: Entry | undefined = undefined;

  constructor(
    public list: LinkedList<Entry> | undefined,
    readonly wait: Wait,
    readonly channel: object | undefined,
    readonly member: Member | undefined,
  ) {}

  untrack(): void {
    this.list?.delete(this);
    this.list = undefined;
  }
}

/** The waits of one center. */
export class Waits {
  readonly #all = new LinkedList<Entry>();

  get size(): number {
    return this.#all.size;
  }

  /** With a channel, or a member of that, it ends when they do too. */
  add(wait: Wait, channel?: object, member?: Member): TrackedWait {
    const entry = new Entry(this.#all, wait, channel, member);
    this.#all.add(entry);
    return entry;
  }

  endAt(event: CenterEvent, reason: Error): void {
    const reached: readonly EndCause[] = CENTER_EVENTS.slice(0, CENTER_EVENTS.indexOf(event) + 1);
    this.#end(reason, event, ({ wait }) => reached.includes(wait.endsAt));
  }

  /** Ends all waits on a channel, or those of one member. */
  endOn(channel: object, member: Member | undefined, reason: Error): void {
    this.#end(reason, 'removal', (entry) => entry.channel === channel && (!member || entry.member === member));
  }

  #end(reason: Error, cause: EndCause, select: (entry: Entry) => boolean): void {
    for (const entry of this.#all.toArray()) {
      if (!entry.list || !select(entry)) continue;
      entry.untrack();
      entry.wait.end(reason, cause);
    }
  }
}
