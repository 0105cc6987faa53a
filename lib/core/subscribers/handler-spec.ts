import {
  aBoolean,
  aDelay,
  aDuration,
  aFunction,
  aPriority,
  aSize,
  NO_OPTIONS,
  oneOf,
  optionsOf,
  type Rules,
} from '../base/checks.js';
import { covers, type RoutingKey, type TypeKey } from '../message/routing-key.js';
import { Priority } from './priority.js';
import type { HandlerOptions, RetryOptions } from './types.js';
import { unwrapped, type Method } from './wrappers.js';

export type { Method };

/** The identity of a function given to `on`. */
export const FUNCTION = Symbol();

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
  /** Whether it has an option that acts on each call. */
  readonly hasCallOptions: boolean;
  /** Whether its function returns a promise, as its calls have shown. */
  timing: 'sync' | 'async' | 'unknown';
  /** Whether it can simply be called: it is synchronous, and has no such option. */
  isPlain: boolean;
}

const [runOnNames, isRunOnName] = oneOf('caller', 'pool', 'mailbox', 'frame');

export const handlerRules: Rules<HandlerOptions<unknown>> = {
  priority: aPriority,
  once: aBoolean,
  filter: aFunction,
  exact: aBoolean,
  sticky: aBoolean,
  receiveCancelled: aBoolean,
  runOn: [`${runOnNames} or a function`, (v) => isRunOnName(v) || typeof v === 'function'],
  timeout: aDuration,
  retry: optionsOf<RetryOptions>({ attempts: aSize, delay: aDelay }),
};

const DEFAULT_OPTIONS = /* @__PURE__ */ storedOptions({}, undefined);
/** Shared by the handlers that have no other option, as those of a million `waitFor` calls may be. */
const ONCE_OPTIONS = /* @__PURE__ */ storedOptions({ once: true }, undefined);

/** With `owner`, the functions among the options may close over that object, and will not keep it alive. */
export function createSpec(method: MethodSpec, given: HandlerOptions<unknown>, owner?: object): HandlerSpec {
  const { name, identity, types, produces, methodOf } = method;
  const options = given === NO_OPTIONS ? DEFAULT_OPTIONS : sharedIfOnlyOnce(storedOptions(given, owner));
  const { priority = 0 } = given;
  const { once, filter, runOn, retry, timeout } = options;
  const hasCallOptions = !!(once || filter || runOn || retry) || timeout !== undefined || priority === Priority.Monitor;
  return {
    name,
    identity,
    types,
    produces,
    methodOf,
    priority,
    options,
    hasCallOptions,
    timing: 'unknown',
    isPlain: false,
  };
}

function sharedIfOnlyOnce(stored: HandlerOptions<unknown>): HandlerOptions<unknown> {
  if (!stored.once) return stored;
  let name: keyof typeof stored;
  for (name in stored) if (name !== 'once' && stored[name] !== undefined) return stored;
  return ONCE_OPTIONS;
}

/** All have the same fields, so V8 reads them quickly. */
function storedOptions(given: HandlerOptions<unknown>, owner: object | undefined): HandlerOptions<unknown> {
  const { once, exact, sticky, receiveCancelled, timeout, retry } = given;
  const filter = storeFunctionOn(owner, given.filter);
  const runOn = given.runOn === 'caller' ? undefined : storeFunctionOn(owner, given.runOn);
  return { once, filter, exact, sticky, receiveCancelled, runOn, timeout, retry };
}

/** Records what a call has shown. One promise makes a handler async for good. */
export function noteTiming(spec: HandlerSpec, timing: 'sync' | 'async'): void {
  if (spec.timing === 'async') return;
  spec.timing = timing;
  spec.isPlain = timing === 'sync' && !spec.hasCallOptions;
}

export function isAsyncFunction(method: Method): boolean {
  return (unwrapped(method) as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag] === 'AsyncFunction';
}

/** A `return`, an arrow with a value after it, or source that is hidden. */
const MAY_RETURN_A_VALUE = /\breturn\b|=>(?!\s*(\{|void\b))|\[native code\]/;

/** False for a function that cannot return a promise, since its source returns nothing at all. */
export function mayReturnValue(method: Method): boolean {
  return typeof method === 'function' && MAY_RETURN_A_VALUE.test(Function.prototype.toString.call(method));
}

export function takes(spec: HandlerSpec, key: RoutingKey): boolean {
  // Most handlers name the very type of their messages, which is quick to see.
  const type = key.name === undefined ? key.prototype : key.name;
  return spec.produces !== true && (spec.types.includes(type) || someTypeCovers(spec, key));
}

function someTypeCovers({ types, options }: HandlerSpec, key: RoutingKey): boolean {
  return types.some((type) => covers(type, key, options.exact));
}

/**
 * Keeps `value` for as long as both `target` and the returned function live, and hands it back given `target`.
 * The value may refer to the target without keeping it alive.
 */
export function storeOn<T>(target: object, value: T): (target: object) => T {
  const values = new WeakMap([[target, value]]);
  return (key) => values.get(key)!;
}

function storeFunctionOn<T>(owner: object | undefined, value: T): T {
  if (!owner || typeof value !== 'function') return value;
  const valueOf = storeOn(owner, value);
  return function (this: object, argument: unknown): unknown {
    return valueOf(this).call(this, argument);
  } as T;
}
