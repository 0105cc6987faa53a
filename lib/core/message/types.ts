import type { Checked, IfNone } from '../base/mistake-types.js';
import type { UnmatchedPatterns } from './pattern-types.js';
import type { HandlerFailed, PortRefused, StickyExpired, Unhandled } from './system-messages.js';

/** Any class, even an abstract class or a class with a private constructor. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- a construct signature would refuse private constructors
export type Class<T = unknown> = Function & { readonly prototype: T };

/**
 * A message type says which messages a handler receives. A class matches its instances. A string matches the objects
 * whose `type` field has that value, and may be a wildcard pattern such as `'file.*'`.
 *
 * `String`, `Number` and `Boolean` match those primitives. `Object` matches all messages except system messages.
 */
export type MessageType = Class | string;

/** Any value except `null` and `undefined`. It is the default for `M`: such a channel accepts any message. */
export type AnyMessage = NonNullable<unknown>;

type NameOf<M> = M extends { readonly type: infer Name extends string } ? Name : never;

type SystemClass = typeof HandlerFailed | typeof Unhandled | typeof StickyExpired | typeof PortRefused;

// Not exported, so that the compiler can spell it out in the declaration file of a user's generic function.
/** `true` if `M` allows any message and names no string types. */
type IsUntyped<M> = AnyMessage extends M ? ([NameOf<M>] extends [never] ? true : false) : false;

/** `true` if a channel whose messages have the type `M` accepts any message. */
export type TakesAny<M> = IsUntyped<M>;

// `Asked` checks the classes and patterns. While `M` is a type parameter its names are unknown, and `IfNone` lets any
// string through.
/**
 * The message types that you can name on a channel whose messages have the type `M`: the values of their `type` fields,
 * classes and wildcard patterns. A class or a pattern that matches no message of `M` does not compile.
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

/**
 * The messages in the union `M` that a handler of the message type `T` receives.
 *
 * @example
 * import type { MessageOf } from 'broadcast-center';
 *
 * type EditorMessage = { type: 'saved'; path: string } | { type: 'closed' };
 *
 * export const pathOf = (message: MessageOf<'saved', EditorMessage>): string => message.path;
 */
export type MessageOf<T, M = AnyMessage> = T extends readonly (infer Each)[]
  ? MessageOf<Each, M>
  : T extends string
    ? IsUntyped<M> extends true
      ? { readonly type: Names<T>; readonly [field: string]: unknown }
      : Named<Names<T>, M>
    : InstanceOf<T, M>;
