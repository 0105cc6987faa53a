// What makes a decorated method fail to compile when it does not fit its messages.
import type { Context } from './core/delivery/types.js';
import type { MessageOf } from './core/message/types.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- a method may name the messages of its channel in `Context<M>` */
/** The context of a handler on any channel. */
type AnyContext = Context<any>;
/** Any function that can be called with a message and a context. */
type AnyMethod = (message: any, context: AnyContext) => unknown;
/* eslint-enable @typescript-eslint/no-explicit-any */

type ParameterOf<Fn> = Fn extends (message: infer Message, ...rest: never[]) => unknown ? Message : never;

/** The types among `T` whose messages a parameter of type `P` cannot take. */
type Misfits<T, P> = T extends readonly (infer Each)[]
  ? Misfits<Each, P>
  : T extends string
    ? [MessageOf<T, P>] extends [never]
      ? T
      : never
    : MessageOf<T> extends P
      ? never
      : T;

/** Causes a compiler error if the first parameter of `Fn` does not accept the messages of the message type `T`. */
type IfFits<T, Fn> = [Misfits<T, ParameterOf<Fn>>] extends [never]
  ? unknown
  : { 'The parameter of this handler does not take': Misfits<T, ParameterOf<Fn>> };

/**
 * The decorator that `OnMessage` returns. It compiles only on a method or a function field that accepts the messages of
 * the message type `T`.
 */
export interface HandlerDecorator<T> {
  /** Decorates a method, as a standard decorator. */
  <This, Fn extends AnyMethod>(method: Fn, context: ClassMethodDecoratorContext<This, Fn> & IfFits<T, Fn>): void;
  /** Decorates a function field, as a standard decorator. */
  <This, Fn extends AnyMethod>(field: undefined, context: ClassFieldDecoratorContext<This, Fn> & IfFits<T, Fn>): void;
  /** Decorates a method, with `experimentalDecorators`. */
  <Fn extends AnyMethod>(
    holder: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Fn> & IfFits<T, Fn>,
  ): void;
  // The type of a private or protected field cannot be seen from here, so only public ones are checked.
  /** Decorates a function field, with `experimentalDecorators`. */
  <Holder extends object, Key extends string | symbol>(
    holder: Holder,
    key: Key & (Key extends keyof Holder ? IfFits<T, Holder[Key]> : unknown),
    descriptor?: undefined,
  ): void;
}

/**
 * The decorator that `Produces` returns. It compiles only on a method that returns a message of the message type `T`,
 * `null` or `undefined`.
 */
export interface ProducerDecorator<T> {
  /** Decorates a method, as a standard decorator. */
  <This, Fn extends () => Produced<T>>(method: Fn, context: ClassMethodDecoratorContext<This, Fn>): void;
  /** Decorates a method, with `experimentalDecorators`. */
  <Fn extends () => Produced<T>>(holder: object, key: string | symbol, descriptor: TypedPropertyDescriptor<Fn>): void;
}

/** What a producer may return: a message of the message type `T`, `null` or `undefined`. */
type Produced<T> = (T extends string ? { readonly type: string } : MessageOf<T>) | null | undefined;

/**
 * The message that a decorator's `filter` is called with. It is `any` for a string type, because a string says too
 * little about its messages to check a parameter against.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
export type Filtered<T> = T extends readonly (infer Each)[] ? Filtered<Each> : T extends string ? any : MessageOf<T>;
