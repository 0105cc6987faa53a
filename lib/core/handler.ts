import { aBoolean, aPriority, type Rules } from './checks.js';
import { covers, type Kind, type TypeKey } from './kind.js';
import type { Context, HandlerOptions } from './types.js';

export type Method = (this: unknown, message: unknown, context: Context) => unknown;

/** A handler apart from its subscriber: instances of one class share it, and it refers to none of them. */
export interface HandlerSpec {
  readonly name: string;
  /** Specs with the same identity stand for one method, which runs once per message. */
  readonly identity: unknown;
  readonly types: readonly TypeKey[];
  readonly priority: number;
  readonly options: HandlerOptions;
  /** Finds the function, given the subscriber. */
  readonly methodOf: (target: object) => Method;
}

export const handlerRules: Rules<HandlerOptions> = { priority: aPriority, exact: aBoolean };

export function createSpec(
  name: string,
  identity: unknown,
  types: readonly TypeKey[],
  { priority = 0, exact }: HandlerOptions,
  methodOf: (target: object) => Method,
): HandlerSpec {
  return { name, identity, types, priority, options: { exact }, methodOf };
}

export function takes(spec: HandlerSpec, kind: Kind): boolean {
  return spec.types.some((type) => covers(type, kind, spec.options.exact));
}

/**
 * Keeps `value` for as long as both `target` and the returned function live, and hands it back given `target`.
 * The value may refer to the target without keeping it alive.
 */
export function tie<T>(target: object, value: T): (target: object) => T {
  const values = new WeakMap([[target, value]]);
  return (key) => values.get(key)!;
}
