import { aBoolean, anId, anObject, check, checkOptions, describe, isObject, type Rules } from './core/checks.js';
import { declareMethod, declareOn, type Declaration, type OnMessageOptions } from './core/declarations.js';
import { InvalidArgumentError } from './core/errors.js';
import { handlerRules, type Method } from './core/handler.js';
import { toTypeKeys } from './core/kind.js';
import type { Context, MessageOf, MessageType, OneOrMany } from './core/types.js';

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

/** One entry of `declareHandlers`: a type, or a type with options. */
export type HandlerDeclaration = MessageType | ({ type: OneOrMany<MessageType> } & OnMessageOptions);

const onMessageRules: Rules<OnMessageOptions> = { channelId: anId, isCommonReceiver: aBoolean, ...handlerRules };

type Traits = Pick<Declaration, 'types' | 'options'>;

let declared = 0;

function byKey(key: string | symbol, traits: Traits): Declaration {
  const methodOf = (target: object): Method => (target as Record<string | symbol, Method>)[key]!;
  return { ...traits, order: declared++, name: String(key), identity: key, methodOf };
}

function decorate(traits: Traits, value: unknown, second: unknown, descriptor?: PropertyDescriptor): void {
  const context = isObject(second) ? (second as ClassMemberDecoratorContext) : undefined;
  const fits = context
    ? context.kind === 'method' || context.kind === 'field'
    : isObject(value) && second !== undefined && !descriptor?.get && !descriptor?.set;
  if (!fits) {
    throw new InvalidArgumentError(
      `Expected a method or a field to decorate, got ${describe(context?.name ?? second ?? value)}.`,
    );
  }
  if (!context) return declareOn(value as object, byKey(second as string | symbol, traits));

  let declaration = byKey(context.name, traits);
  if (context.private) {
    const methodOf = (context.access as { get: Declaration['methodOf'] }).get;
    declaration = { ...declaration, identity: value ?? context.name, methodOf };
  } else if (value && !context.static) {
    // Initializers run too late for a base class's constructor that adds `this`.
    declareMethod(value, declaration);
  }
  // Standard decorators are not told their class, and `Symbol.metadata` would need a polyfill.
  context.addInitializer(function (this: unknown) {
    declareOn(context.static ? (this as object) : Reflect.getPrototypeOf(this as object)!, declaration);
  });
}

/**
 * Makes a method or function field a handler for messages of this type. It stacks, and is inherited.
 * With no `channelId` it listens on the default channel.
 */
export function OnMessage<const T extends OneOrMany<MessageType>>(
  type: T,
  options?: OnMessageOptions,
): HandlerDecorator<T> {
  const traits = { types: toTypeKeys(type), options: checkOptions(options, onMessageRules) };
  return (value: unknown, second: unknown, descriptor?: PropertyDescriptor) =>
    decorate(traits, value, second, descriptor);
}

/**
 * Says what `@OnMessage` says, with no decorator syntax. Each key names a method of the class or object.
 * Returns its first argument.
 */
export function declareHandlers<Holder extends object>(
  classOrObject: Holder,
  handlers: Readonly<Record<string | symbol, OneOrMany<HandlerDeclaration>>>,
): Holder {
  check('classOrObject', classOrObject, anObject);
  const all = Reflect.ownKeys(check('handlers', handlers, anObject)).flatMap((key) => {
    const name = `handlers.${String(key)}`;
    const entries = [handlers[key]].flat();
    if (entries.length === 0) toTypeKeys([], name);
    return entries.map((entry) => {
      const { type, ...options } = typeof entry === 'object' && entry ? entry : { type: entry! };
      return byKey(key, { types: toTypeKeys(type, name), options: checkOptions(options, onMessageRules) });
    });
  });
  for (const declaration of all)
    declareOn(holderOf(classOrObject, declaration.identity as string | symbol), declaration);
  return classOrObject;
}

/** For a class, a key means an instance member, unless only a static one has that name. */
function holderOf(classOrObject: object, key: string | symbol): object {
  const prototype: unknown = typeof classOrObject === 'function' && classOrObject.prototype;
  if (!isObject(prototype)) return classOrObject;
  const isStatic = !(key in prototype) && key in classOrObject && !(key in Function.prototype);
  return isStatic ? classOrObject : prototype;
}
