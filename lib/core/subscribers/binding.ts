import type { RoutingKey } from '../message/routing-key.js';
import { FUNCTION, noteTiming, takes, type HandlerSpec, type Method } from './handler-spec.js';
import type { Subscriber } from './subscriber.js';
import { currentTurn, openTurn, unpinAll, unpinWhenTurnEnds, type Pin } from './turns.js';

/** A number that the count of turns hardly reaches, and that V8 stores without boxing it. */
const FOREVER = 2 ** 30 - 1;
const NEVER = -1;

let created = 0;

/** One handler of one subscriber: what a route is made of. */
export class Binding implements Pin {
  /** Its place in the order of subscription. */
  readonly order: number = created++;
  /** The subscriber's next handler. */
  next: Binding | undefined = undefined;
  /** The subscriber and its function, while they are pinned. */
  target: object | undefined = undefined;
  method: Method | undefined = undefined;
  /** The last turn in which `method` may simply be called on `target`. */
  private plainUntil = NEVER;

  constructor(
    readonly subscriber: Subscriber,
    readonly spec: HandlerSpec,
  ) {}

  /** Whether it is synchronous, and no option, policy or pause has a say in its calls. */
  get isPlain(): boolean {
    return this.spec.isPlain === true && !this.subscriber.isRestricted;
  }

  /** The same for a handler that is async. */
  get isPlainAsync(): boolean {
    return this.spec.timing === 'async' && this.spec.hasCallOptions === false && !this.subscriber.isRestricted;
  }

  /** Whether it stays pinned when the turn ends, as a function does that is held strongly. */
  get isPinnedForGood(): boolean {
    return this.plainUntil === FOREVER;
  }

  /** Whether it may pass over a message that has one of its types. */
  get isSelective(): boolean {
    return (
      this.spec.options.exact === true || this.subscriber.policy !== undefined || this.nextOfMethod() !== undefined
    );
  }

  /** Whether more than its own types decide what it takes: a policy, or a later `once` on its method, even when spent. */
  get needsWholeKey(): boolean {
    for (let later = this.nextOfMethod(); later; later = later.nextOfMethod()) if (later.spec.options.once) return true;
    return this.subscriber.policy !== undefined;
  }

  /** Whether it runs for messages with `key`. */
  takes(key: RoutingKey): boolean {
    if (!takes(this.spec, key)) return false;
    return (this.next === undefined && this.subscriber.group === undefined) || this.isLeftToTake(key);
  }

  /** Pins it, if it is plain. Returns whether `method` may simply be called on `target`. */
  pinIfPlain(): boolean {
    return this.plainUntil >= currentTurn || this.pinAgain();
  }

  /** Sets `target` and `method`. Returns false if the subscriber is gone. */
  resolve(): boolean {
    const { subscriber } = this;
    const target = this.target ?? subscriber.target();
    if (target === undefined) return false;
    if (this.target === undefined && subscriber.weak) {
      unpinWhenTurnEnds(this);
      subscriber.host.activity.noteTurn();
    }
    this.target = target;
    const { wrapMethod } = subscriber.host;
    const method = methodOf(this.spec, target);
    this.method = wrapMethod === undefined ? method : wrapMethod(method, this);
    return true;
  }

  /** The handler has returned a promise. It is not called as a plain one again, for any subscriber of its class. */
  noteAsync(): void {
    if (this.spec.isPlain) unpinAll();
    if (this.plainUntil !== NEVER) this.recheck();
    noteTiming(this.spec, 'async');
  }

  /** It may be plain no longer. */
  recheck(): void {
    this.unpin();
    this.subscriber.host.unpinRoutesOf(this);
  }

  unpin(): void {
    this.target = this.method = undefined;
    this.plainUntil = NEVER;
  }

  // These are not #private: that would add a field to each binding.

  /** A method is looked up again in each turn, since it may have been replaced. */
  private pinAgain(): boolean {
    if (!this.isPlain || !this.resolve()) return false;
    this.plainUntil = !this.subscriber.weak && this.spec.identity === FUNCTION ? FOREVER : openTurn();
    return true;
  }

  /** Whether no later declaration on its method takes `key`, and no policy keeps that from it. */
  private isLeftToTake(key: RoutingKey): boolean {
    for (let later = this.nextOfMethod(); later; later = later.nextOfMethod()) if (takes(later.spec, key)) return false;
    return this.subscriber.policy?.receives(key) ?? true;
  }

  /** The subscriber's next declaration on the same method. */
  private nextOfMethod(): Binding | undefined {
    let later = this.next;
    while (later !== undefined && later.spec.identity !== this.spec.identity) later = later.next;
    return later;
  }
}

/** By priority, then in order of subscription. */
export function inCallOrder(a: Binding, b: Binding): number {
  return b.spec.priority - a.spec.priority || a.order - b.order;
}

/** Each of `bindings` once, in the order that they are called. */
export function sortBindings(bindings: Binding[]): Binding[] {
  if (bindings.length < 2) return bindings;
  return bindings.sort(inCallOrder).filter((binding, index) => index === 0 || binding !== bindings[index - 1]);
}

/** The handler's function. A getter that throws is a failure of this handler, not of the broadcast. */
export function methodOf(spec: HandlerSpec, target: object): Method {
  try {
    return spec.methodOf(target);
  } catch (error) {
    return () => {
      throw error;
    };
  }
}
