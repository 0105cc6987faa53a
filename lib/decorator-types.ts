// What makes a decorated method fail to compile when it does not fit its messages.
import type { Context } from './core/delivery/types.js';
import type { MessageOf } from './core/message/types.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- a method may name the messages of its channel in `Context<M>` */
type AnyContext = Context<any>;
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

type IfFits<T, Fn> = [Misfits<T, ParameterOf<Fn>>] extends [never]
  ? unknown
  : { 'The parameter of this handler does not take': Misfits<T, ParameterOf<Fn>> };

/** Decorates a method or function field that takes messages of type `T`, in either decorator mode. */
export interface HandlerDecorator<T> {
  <This, Fn extends AnyMethod>(method: Fn, context: ClassMethodDecoratorContext<This, Fn> & IfFits<T, Fn>): void;
  <This, Fn extends AnyMethod>(field: undefined, context: ClassFieldDecoratorContext<This, Fn> & IfFits<T, Fn>): void;
  <Fn extends AnyMethod>(
    holder: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Fn> & IfFits<T, Fn>,
  ): void;
  // The type of a private or protected field cannot be seen from here, so only public ones are checked.
  <Holder extends object, Key extends string | symbol>(
    holder: Holder,
    key: Key & (Key extends keyof Holder ? IfFits<T, Holder[Key]> : unknown),
    descriptor?: undefined,
  ): void;
}

/** Decorates a method that returns a message of type `T`, or nothing, in either decorator mode. */
export interface ProducerDecorator<T> {
  <This, Fn extends () => Produced<T>>(method: Fn, context: ClassMethodDecoratorContext<This, Fn>): void;
  <Fn extends () => Produced<T>>(holder: object, key: string | symbol, descriptor: TypedPropertyDescriptor<Fn>): void;
}

type Produced<T> = (T extends string ? { readonly type: string } : MessageOf<T>) | null | undefined;

/** What a decorator's `filter` gets: a string type says too little of its messages to check a parameter against. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
export type Filtered<T> = T extends readonly (infer Each)[] ? Filtered<Each> : T extends string ? any : MessageOf<T>;
