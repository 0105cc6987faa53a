import type { Checked, IfNone } from '../base/mistake-types.js';
import type { UnmatchedPatterns } from './pattern-types.js';
import type { HandlerFailed, PortRefused, StickyExpired, Unhandled } from './system-messages.js';

/** A class, abstract or with a private constructor too. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- a construct signature would refuse private constructors
export type Class<T = unknown> = Function & { readonly prototype: T };

/** What a handler listens for: a class, or the value of a message's `type` field. */
export type MessageType = Class | string;

/** Any value but `null` and `undefined`. */
export type AnyMessage = NonNullable<unknown>;

type NameOf<M> = M extends { readonly type: infer Name extends string } ? Name : never;

type SystemClass = typeof HandlerFailed | typeof Unhandled | typeof StickyExpired | typeof PortRefused;

/** Not exported, so that the compiler can spell it out in the declaration file of a user's generic function. */
type IsUntyped<M> = AnyMessage extends M ? ([NameOf<M>] extends [never] ? true : false) : false;

/** Whether a channel of messages `M` takes any message. */
export type TakesAny<M> = IsUntyped<M>;

/**
 * The names that can be asked of a channel of messages `M`, and classes and patterns, which `Asked` checks.
 * While `M` is a type parameter its names are unknown, and `IfNone` lets any string through.
 */
export type TypeOf<M> =
  (TakesAny<M> extends true ? MessageType : Class | NameOf<M> | `${string}*${string}`) | IfNone<M, string>;

/** The classes among `T` that are neither a message of `M`, a base of one, nor a system message. */
export type UnknownClasses<T, M> = T extends readonly (infer Each)[]
  ? UnknownClasses<Each, M>
  : T extends string | SystemClass
    ? never
    : InstanceOf<T, M> extends M
      ? never
      : [Extract<M, InstanceOf<T, M>>] extends [never]
        ? T
        : never;

/** The type or types `T`, if a channel of messages `M` can carry them. */
export type Asked<T, M> = T &
  Checked<
    unknown,
    TakesAny<M> extends true ? never : ClassMistake<UnknownClasses<T, M>> | PatternMistake<UnmatchedPatterns<T, M>>
  >;

type ClassMistake<Type> = [Type] extends [never] ? never : { 'The channel has no such message': Type };

type PatternMistake<Pattern> = [Pattern] extends [never] ? never : { 'No message of the channel matches': Pattern };

type InstanceOf<T, M> = T extends ObjectConstructor
  ? NonNullable<M>
  : T extends StringConstructor
    ? string
    : T extends NumberConstructor
      ? number
      : T extends BooleanConstructor
        ? boolean
        : T extends Class<infer Instance>
          ? Instance
          : never;

/** The names that a pattern may match. */
type Names<Pattern> = Pattern extends `**.${infer Rest}`
  ? `${string}${Names<Rest>}`
  : Pattern extends `${infer Head}.**${infer Rest}`
    ? `${Names<Head>}${string}${Names<Rest>}`
    : Pattern extends `${infer Head}*${infer Rest}`
      ? `${Head}${string}${Names<Rest>}`
      : Pattern & string;

type Named<Name, M> = M extends { readonly type: infer Own }
  ? [Own & Name] extends [never]
    ? never
    : Own extends Name
      ? M
      : M & { readonly type: Name }
  : never;

/** The messages of the union `M` that a handler of type `T` gets. */
export type MessageOf<T, M = AnyMessage> = T extends readonly (infer Each)[]
  ? MessageOf<Each, M>
  : T extends string
    ? IsUntyped<M> extends true
      ? { readonly type: Names<T>; readonly [field: string]: unknown }
      : Named<Names<T>, M>
    : InstanceOf<T, M>;
