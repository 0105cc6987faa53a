import { beforeTurnEnds, now } from '../base/clock.js';
import type { RoutingKey } from '../message/routing-key.js';
import { FUNCTION, takes, type HandlerSpec, type Method } from './handler-spec.js';
import type { Subscriber } from './subscriber.js';

/** A number that the count of turns does not reach for years, and that V8 stores without boxing it. */
const FOREVER = 2 ** 30 - 1;

/** Counts the turns of the event loop in which a binding was resolved. */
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
  /** The subscriber and its function, up to the end of the turn `resolvedUntil`. */
  target: object | undefined = undefined;
  method: Method | undefined = undefined;
  resolvedUntil = -1;
  /** Whether neither a policy nor a control of its subscriber has a say in its calls. */
  isUnrestricted: boolean;

  constructor(
    readonly subscriber: Subscriber,
    readonly spec: HandlerSpec,
  ) {
    this.isUnrestricted = subscriber.policy === undefined;
  }

  /** Whether it runs for messages with `key`. Of several declarations on one method, the last that fits does. */
  takes(key: RoutingKey): boolean {
    for (let later = this.next; later; later = later.next) {
      if (later.spec.identity === this.spec.identity && takes(later.spec, key)) return false;
    }
    return takes(this.spec, key) && (this.subscriber.policy?.receives(key) ?? true);
  }

  /**
   * Sets `target` and `method`. Returns false if the subscriber is gone.
   *
   * `deref()` costs several handler calls, and the language keeps its result alive to the end of the turn anyway.
   * So both are kept until then, and a burst pays for one `deref()`. A method is looked up again in each turn,
   * for strong subscribers too, since it may have been replaced.
   */
  resolve(): boolean {
    return this.resolvedUntil >= currentTurn || this.lookUp();
  }

  // Not #private: that would add a field to each binding.
  private lookUp(): boolean {
    const { subscriber, spec } = this;
    const target = subscriber.target();
    if (target === undefined) return false;
    const { wrapMethod } = subscriber.host;
    const method = methodOf(spec, target);
    this.method = wrapMethod === undefined ? method : wrapMethod(method, this);
    if (!subscriber.weak && spec.identity === FUNCTION) this.resolvedUntil = FOREVER;
    else this.resolvedUntil = isTurnOpen ? currentTurn : openTurn();
    if (this.target === undefined && subscriber.weak) keepUntilTurnEnds(this);
    this.target = target;
    return true;
  }

  /** Drops what `resolve` has set. */
  forget(): void {
    this.target = this.method = undefined;
    this.resolvedUntil = -1;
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

function openTurn(): number {
  isTurnOpen = true;
  turnBegan = now();
  beforeTurnEnds(closeTurn);
  return currentTurn;
}

function keepUntilTurnEnds(binding: Binding): void {
  weakBindingsOfTurn.push(binding);
  binding.subscriber.host.activity.noteTurn(turnBegan);
}

function closeTurn(): void {
  for (const binding of weakBindingsOfTurn) binding.forget();
  weakBindingsOfTurn = [];
  isTurnOpen = false;
  currentTurn++;
}
