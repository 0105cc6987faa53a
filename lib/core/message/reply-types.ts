/**
 * Declares the type of a message's reply, so that the compiler checks both `request` and the handlers. Give the message
 * an optional field `reply` of this type. The field exists only for the compiler: never set it, and write `declare`
 * before it in a class.
 *
 * @example
 * import type { Reply } from 'broadcast-center';
 *
 * export type Price = { type: 'price'; item: string; reply?: Reply<number> };
 *
 * export class CountItems {
 *   declare reply?: Reply<number>;
 * }
 */
export interface Reply<Value> {
  /**
   * Lets the compiler tell this declaration from other fields that are named `reply`. It does not exist at run time.
   */
  readonly '~reply': Value;
}

/** The type of the reply that the message `T` declares with `Reply`, or `unknown` if the message declares none. */
export type ReplyOf<T> = T extends { readonly reply?: Reply<infer Value> } ? Value : unknown;

/** `true` if the reply `Value` says anything, and else `never`. */
export type IsDeclared<Value> = unknown extends Value ? never : [Value] extends [never] ? never : true;

/** The replies that the messages `M` declare. */
export type DeclaredReplies<M> = M extends unknown ? (unknown extends ReplyOf<M> ? never : ReplyOf<M>) : never;

type ReplyByName<Name, M> = M extends { readonly type: infer Own } ? (Name extends Own ? ReplyOf<M> : never) : never;

/** The reply to a value `Sent` on a channel of messages `M`. An object literal declares none, so its `type` is looked up. */
export type ReplyTo<Sent, M> = Sent extends unknown
  ? unknown extends ReplyOf<Sent>
    ? Sent extends { readonly type: infer Name }
      ? ReplyByName<Name, M>
      : unknown
    : ReplyOf<Sent>
  : never;
