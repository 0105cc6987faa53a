import { aBoolean, aFunction, aPriority, oneOf, type Rules } from './checks.js';
import { covers, type Kind, type TypeKey } from './kind.js';
import { Priority } from './priority.js';
import type { Context, HandlerOptions } from './types.js';

export type Method = (this: unknown, message: unknown, context: Context) => unknown;

/** Which method a handler or producer is, and for which types. */
export interface MethodSpec {
  readonly name: string;
  /** Specs with the same identity stand for one method, which runs once per message. */
  readonly identity: unknown;
  readonly types: readonly TypeKey[];
  /** Whether it supplies messages of these types, rather than takes them. */
  readonly produces?: boolean;
  /** Finds the function, given the subscriber. */
  readonly methodOf: (target: object) => Method;
}

/** A handler apart from its subscriber: instances of one class share it, and it refers to none of them. */
export interface HandlerSpec extends MethodSpec {
  readonly priority: number;
  readonly options: HandlerOptions<unknown>;
  /** Whether it has no option that stands between a message and the call. */
  readonly plain: boolean;
}

const [places, isPlace] = oneOf('caller', 'pool', 'mailbox', 'frame');

export const handlerRules: Rules<HandlerOptions<unknown>> = {
  priority: aPriority,
  once: aBoolean,
  filter: aFunction,
  exact: aBoolean,
  sticky: aBoolean,
  receiveCancelled: aBoolean,
  runOn: [`${places} or a function`, (v) => isPlace(v) || typeof v === 'function'],
};

/** With `owner`, the functions among the options may close over that object, and will not keep it alive. */
export function createSpec(method: MethodSpec, given: HandlerOptions<unknown>, owner?: object): HandlerSpec {
  const { name, identity, types, produces, methodOf } = method;
  const { priority = 0, once, exact, sticky, receiveCancelled } = given;
  const filter = tieFunction(owner, given.filter);
  const runOn = given.runOn === 'caller' ? undefined : tieFunction(owner, given.runOn);
  const options = { once, filter, exact, sticky, receiveCancelled, runOn };
  const plain = !once && !filter && !runOn && priority !== Priority.Monitor;
  return { name, identity, types, produces, methodOf, priority, options, plain };
}

export function takes(spec: HandlerSpec, kind: Kind): boolean {
  return !spec.produces && spec.types.some((type) => covers(type, kind, spec.options.exact));
}

/**
 * Keeps `value` for as long as both `target` and the returned function live, and hands it back given `target`.
 * The value may refer to the target without keeping it alive.
 */
export function tie<T>(target: object, value: T): (target: object) => T {
  const values = new WeakMap([[target, value]]);
  return (key) => values.get(key)!;
}

function tieFunction<T>(owner: object | undefined, value: T): T {
  if (!owner || typeof value !== 'function') return value;
  const valueOf = tie(owner, value);
  return function (this: object, argument: unknown): unknown {
    return valueOf(this).call(this, argument);
  } as T;
}
