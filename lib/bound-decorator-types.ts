// What makes a handler or a producer fail to compile when it does not fit the messages of its channel.
import type { Checked } from './core/base/mistake-types.js';
import type { OneOrMany } from './core/base/types.js';
import type { Context, ContextOf } from './core/delivery/types.js';
import type { MatchingNames, PossibleNames, UnmatchedPatterns } from './core/message/pattern-types.js';
import type { AnyMessage, Asked, Class, MessageOf, TakesAny, TypeOf, UnknownClasses } from './core/message/types.js';
import type { HandlerOptions } from './core/subscribers/types.js';
import type { Filtered } from './decorator-types.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- these stand for a member of any class */
/** The second argument of a standard decorator on a method of any class. */
type MethodContext = ClassMethodDecoratorContext<any, any>;
/** The second argument of a standard decorator on a field of any class. */
type FieldContext<Value = any> = ClassFieldDecoratorContext<any, Value>;
/* eslint-enable @typescript-eslint/no-explicit-any */

/**
 * The messages in `M` that have the message type `T`. Unlike `MessageOf`, it counts the levels of a wildcard pattern.
 */
type Received<T, M> = T extends readonly (infer Each)[]
  ? Received<Each, M>
  : TakesAny<M> extends true
    ? Filtered<T>
    : T extends `${string}*${string}`
      ? MessageOf<MatchingNames<T, PossibleNames<M>>, M>
      : MessageOf<T, M>;

/** The fields of `Wanted` that a `Given` lacks, or has with another type. */
type WrongFields<Given, Wanted> = Given extends object
  ? { [Field in keyof Wanted]-?: Given extends Pick<Wanted, Field> ? never : Field }[keyof Wanted]
  : never;

type ParameterMistake<Given, Wanted> = [WrongFields<Given, Wanted>] extends [never]
  ? { 'The handler does not take': Given }
  : 'type' extends WrongFields<Given, Wanted>
    ? { 'The handler does not take': Given }
    : { 'The handler is wrong about the field': WrongFields<Given, Wanted>; 'of the message': Given };

/** What a handler's context must be able to send: `M`, or anything if that context names no messages. */
type SentByContext<Member, M> = Member extends (message: never, context: infer Wanted) => unknown
  ? NonNullable<Wanted> extends Pick<Context, 'broadcast'>
    ? AnyMessage
    : M
  : M;

type HandlerMistake<Member, Message, M> = [Member] extends [
  (message: Message, context: ContextOf<Message, SentByContext<Member, M>>) => unknown,
]
  ? never
  : [Member] extends [(message: infer Wanted, ...rest: never[]) => unknown]
    ? [Message] extends [Wanted]
      ? { 'The second parameter of the handler must take': ContextOf<Message, M> }
      : ParameterMistake<Exclude<Message, Wanted>, Wanted>
    : { 'A handler must be a function, not': Member };

type ProducerMistake<Member, Message> = [Member] extends [() => Message | null | undefined]
  ? never
  : { 'The producer must take no argument, and return': Message };

/** The type of a private or protected member cannot be seen from here, so it counts as one that passes every check. */
type MemberOf<Holder, Key> = Key extends keyof Holder ? Holder[Key] : () => never;

/** The type of what is decorated, from the arguments that a decorator gets in either mode. */
type Decorated<Target, Place, Descriptor> = Place extends { readonly kind: 'method' }
  ? Target
  : Place extends FieldContext<infer Value>
    ? Value
    : Descriptor extends TypedPropertyDescriptor<infer Method>
      ? Method
      : MemberOf<Target, Place>;

/** After a misspelt name, `T` is all that could be asked. That has its own error, and a second one would mislead. */
type UnlessMisspelt<T, Mistake> = Class extends T ? never : Mistake;

// It has one signature for both decorator modes, since the compiler would report a mistake once for each overload.
/**
 * The decorator that a `BoundOnMessage` returns, in either decorator mode. It compiles only on a method or a function
 * field that accepts the messages in `M` that have the message type `T`.
 */
export type BoundHandlerDecorator<T, M> = <
  Target,
  Place extends MethodContext | FieldContext | string | symbol,
  Descriptor = undefined,
>(
  target: Checked<Target, UnlessMisspelt<T, HandlerMistake<Decorated<Target, Place, Descriptor>, Received<T, M>, M>>>,
  contextOrKey: Place,
  descriptor?: Descriptor,
) => void;

/**
 * The decorator that a `BoundProduces` returns, in either decorator mode. It compiles only on a method that returns a
 * message in `M` that has the message type `T`, `null` or `undefined`.
 */
export type BoundProducerDecorator<T, M> = <
  Target,
  Place extends MethodContext | string | symbol,
  Descriptor = undefined,
>(
  target: Checked<Target, UnlessMisspelt<T, ProducerMistake<Decorated<Target, Place, Descriptor>, Received<T, M>>>>,
  contextOrKey: Place,
  descriptor?: Descriptor,
) => void;

// Its `filter` is a method, so that it may name the messages of its own type only.
/** An entry of a bound `declareHandlers` that has a message type and handler options. */
interface HandlerEntry<M> extends Omit<HandlerOptions, 'filter'> {
  type: OneOrMany<TypeOf<M>>;
  filter?(message: M): boolean;
}

/** One entry of a bound `declareHandlers`: a message type, a message type with options, or a producer. */
type Entry<M> = TypeOf<M> | HandlerEntry<M> | { produces: TypeOf<M> };

type TypeMistake<T, M> =
  TakesAny<M> extends true
    ? never
    : [UnknownClasses<T, M> | UnmatchedPatterns<T, M>] extends [never]
      ? never
      : { 'The channel has no such message': UnknownClasses<T, M> | UnmatchedPatterns<T, M> };

type OptionMistake<Given, Allowed> = keyof Given extends Allowed
  ? never
  : { 'There is no such option': Exclude<keyof Given, Allowed> };

type FilterMistake<Given, Message> = Given extends { readonly filter: infer Filter }
  ? Filter extends undefined | ((message: Message) => unknown)
    ? never
    : { 'The filter must take': Message }
  : never;

type EntryMistake<Given, Member, M> = Given extends readonly (infer Each)[]
  ? EntryMistake<Each, Member, M>
  : Given extends string | Class
    ? TypeMistake<Given, M> | HandlerMistake<Member, Received<Given, M>, M>
    : Given extends { readonly produces: infer T }
      ? TypeMistake<T, M> | OptionMistake<Given, 'produces'> | ProducerMistake<Member, Received<T, M>>
      : Given extends { readonly type: infer T }
        ? | TypeMistake<T, M>
          | OptionMistake<Given, keyof HandlerEntry<M>>
          | FilterMistake<Given, Received<T, M>>
          | HandlerMistake<Member, Received<T, M>, M>
        : never;

/** For a class, a key means an instance member, unless only a static one has that name. */
type DeclaredMember<Holder, Key> =
  Holder extends Class<infer Instance>
    ? Key extends keyof Instance
      ? Instance[Key]
      : MemberOf<Holder, Key>
    : MemberOf<Holder, Key>;

/** Causes a compiler error for each entry that does not fit its method, or the messages `M`. */
type CheckedEntries<Entries, Holder, M> = {
  [Key in keyof Entries]: Checked<unknown, EntryMistake<Entries[Key], DeclaredMember<Holder, Key>, M>>;
};

// Each of the next three types is exported by the package. A module that exports the function needs the type's name
// for its declaration file.

/** The type of the `OnMessage` that `decoratorsFor` returns, for a channel whose messages have the type `M`. */
export type BoundOnMessage<M> = <const T extends OneOrMany<TypeOf<M>>>(
  type: Asked<T, M>,
  options?: HandlerOptions<Received<T, M>>,
) => BoundHandlerDecorator<T, M>;

/** The type of the `Produces` that `decoratorsFor` returns, for a channel whose messages have the type `M`. */
export type BoundProduces<M> = <const T extends TypeOf<M>>(type: Asked<T, M>) => BoundProducerDecorator<T, M>;

/** The type of the `declareHandlers` that `decoratorsFor` returns, for a channel whose messages have the type `M`. */
export type BoundDeclareHandlers<M> = <
  Holder extends object,
  const Entries extends Readonly<Record<string | symbol, OneOrMany<Entry<M>>>>,
>(
  classOrObject: Holder,
  handlers: Entries & NoInfer<CheckedEntries<Entries, Holder, M>>,
  defaults?: HandlerOptions<M>,
) => Holder;

/**
 * The result of `decoratorsFor`: the decorators for one channel, whose messages have the type `M`. They take the usual
 * options, except `channelId` and `isCommonReceiver`.
 */
export interface BoundDecorators<M = AnyMessage> {
  /** Declares a method or a function field as a handler for messages of this type on the channel. */
  readonly OnMessage: BoundOnMessage<M>;
  /**
   * Declares a method as a producer, which gives the current message of this type to each new subscriber of the
   * channel.
   */
  readonly Produces: BoundProduces<M>;
  /** Sets the channel and the default options for the handlers of a class. */
  readonly Listener: (
    defaults?: HandlerOptions<M>,
  ) => (theClass: abstract new (...args: never[]) => unknown, context?: ClassDecoratorContext) => void;
  /** Declares handlers and producers for the channel without decorator syntax. Returns its first argument. */
  readonly declareHandlers: BoundDeclareHandlers<M>;
}
