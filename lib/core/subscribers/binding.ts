import { beforeTurnEnds, now } from '../base/clock.js';
import type { RoutingKey } from '../message/routing-key.js';
import { FUNCTION, noteTiming, takes, type HandlerSpec, type Method } from './handler-spec.js';
import type { Subscriber } from './subscriber.js';

/** A number that the count of turns does not reach for years, and that V8 stores without boxing it. */
const FOREVER = 2 ** 30 - 1;
const NEVER = -1;

/** Counts the turns of the event loop in which a binding was resolved. Raising it has each binding checked again. */
let currentTurn = 0;
let isTurnOpen = false;
let turnBegan = 0;
let weakBindingsOfTurn: Binding[] = [];
let created = 0;

/** One handler of one subscriber: what a route is made of. */
export class Binding {
  /** Its place in the order of subscription. */
  readonly order: number = created++;
  /** The subscriber's next handler. */
  next: Binding | undefined = undefined;
  /** The subscriber and its function, as `resolve` has found them. */
  target: object | undefined = undefined;
  method: Method | undefined = undefined;
  /** The last turn in which `method` may simply be called on `target`. */
  plainUntil = NEVER;

  constructor(
    readonly subscriber: Subscriber,
    readonly spec: HandlerSpec,
  ) {}

  /** Whether it runs for messages with `key`. Of several declarations on one method, the last that fits does. */
  takes(key: RoutingKey): boolean {
    for (let later = this.next; later; later = later.next) {
      if (later.spec.identity === this.spec.identity && takes(later.spec, key)) return false;
    }
    return takes(this.spec, key) && (this.subscriber.policy?.receives(key) ?? true);
  }

  /**
   * Whether the handler is synchronous, and no option, policy or pause has a say in its calls. If so, `target` and
   * `method` are set. A method is looked up again in each turn, since it may have been replaced.
   */
  isReadyForPlainCall(): boolean {
    return this.plainUntil >= currentTurn || this.renew() || this.preparePlainCall();
  }

  /**
   * Sets `target` and `method`. Returns false if the subscriber is gone.
   *
   * `deref()` costs several handler calls, and the language keeps its result alive to the end of the turn anyway.
   * So a weak target is kept until then, and a burst pays for one `deref()`.
   */
  resolve(): boolean {
    const { subscriber } = this;
    const target = this.target ?? subscriber.target();
    if (target === undefined) return false;
    if (this.target === undefined && subscriber.weak) keepUntilTurnEnds(this);
    this.target = target;
    const { wrapMethod } = subscriber.host;
    const method = methodOf(this.spec, target);
    this.method = wrapMethod === undefined ? method : wrapMethod(method, this);
    return true;
  }

  /** The handler has returned a promise. It is not called as a plain one again, for any subscriber of its class. */
  noteAsync(): void {
    if (this.spec.isPlain) currentTurn++;
    this.plainUntil = NEVER;
    noteTiming(this.spec, 'async');
  }

  /** Drops what `resolve` has set. */
  forget(): void {
    this.target = this.method = undefined;
    this.plainUntil = NEVER;
  }

  // These two are not #private: that would add a field to each binding.

  /** The short way for a strong subscriber that was called in an earlier turn, and whose method is the same. */
  private renew(): boolean {
    const { spec } = this;
    if (this.plainUntil === NEVER || spec.isPlain !== true || methodOf(spec, this.target!) !== this.method)
      return false;
    this.plainUntil = openTurn();
    return true;
  }

  private preparePlainCall(): boolean {
    const { subscriber, spec } = this;
    if (spec.isPlain !== true || subscriber.isRestricted || !this.resolve()) return false;
    this.plainUntil = !subscriber.weak && spec.identity === FUNCTION ? FOREVER : openTurn();
    return true;
  }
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

/** Returns the current turn, and sees that it will end. */
function openTurn(): number {
  if (isTurnOpen !== true) {
    isTurnOpen = true;
    turnBegan = now();
    beforeTurnEnds(closeTurn);
  }
  return currentTurn;
}

function keepUntilTurnEnds(binding: Binding): void {
  openTurn();
  weakBindingsOfTurn.push(binding);
  binding.subscriber.host.activity.noteTurn(turnBegan);
}

function closeTurn(): void {
  for (const binding of weakBindingsOfTurn) binding.forget();
  weakBindingsOfTurn = [];
  isTurnOpen = false;
  currentTurn++;
}
