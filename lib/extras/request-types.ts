// How `request` and `collect` find the reply that a message declares.
import type { IfNone, Inferring } from '../core/base/mistake-types.js';
import type { IsDeclared, ReplyTo } from '../core/message/reply-types.js';

/** A message of `M`, checked as `broadcast` checks it. `Sent` becomes the argument's own type, and `Name` its `type`. */
export type RequestMessage<M, Sent, Name> = Inferring<Sent, Inferring<Name, NoInfer<M>, { readonly type: Name }>>;

// `Sent` is not inferred from an object literal with a callback whose parameters have no types. `Name` is.
/**
 * The type of the reply that a request's message declares with `Reply`. The compiler infers `Sent`, the type of the
 * message, and `Name`, the value of its `type` field. For an object literal, it looks up that name in `M`.
 */
export type ExpectedReply<M, Sent, Name> = ReplyTo<unknown extends Sent ? { readonly type: Name } : Sent, M>;

// These two are the rest parameters of two overloads. The overload that does not apply asks for one more argument, and
// the compiler leaves an overload with the wrong number of arguments out of its errors.

/** No further argument, if the reply `Value` is declared. */
export type OnlyIfDeclared<Value> = [IsDeclared<Value>] extends [never] ? [never] : [];

/** No further argument, if the reply `Value` is not declared, or depends on a type parameter. */
export type OnlyIfUndeclared<Value> =
  IfNone<IsDeclared<Value>, []> | ([IsDeclared<Value>] extends [never] ? [] : [never]);
