/**
 * Declares what a message is answered with, as the type of its optional field `reply`. It is for the compiler only:
 * never set the field, and in a class write `declare` before it.
 *
 * @example
 * type Price = { type: 'price'; item: string; reply?: Reply<number> };
 * class CountItems {
 *   declare reply?: Reply<number>;
 * }
 */
export interface Reply<Value> {
  /** Tells a declaration from any other field that is called `reply`. */
  readonly '~reply': Value;
}

/** The reply that the message `T` declares, or `unknown` if it declares none. */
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
