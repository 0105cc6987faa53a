import {
  aBoolean,
  aFunction,
  anId,
  anObject,
  check,
  checkOptions,
  describe,
  isObject,
  type Rules,
} from './core/base/checks.js';
import { InvalidArgumentError } from './core/base/errors.js';
import type { OneOrMany } from './core/base/types.js';
import { toTypeKeys } from './core/message/routing-key.js';
import type { MessageType } from './core/message/types.js';
import {
  declareDefaults,
  declareMethod,
  declareOn,
  markAsHolder,
  nextOrder,
  type ChannelOptions,
  type Declaration,
  type OnMessageOptions,
} from './core/subscribers/declarations.js';
import { handlerRules, type Method } from './core/subscribers/handler-spec.js';
import type { Filtered, HandlerDecorator, ProducerDecorator } from './decorator-types.js';

/** One entry of `declareHandlers`: a type, a type with options, or the type that the method produces. */
export type HandlerDeclaration =
  | MessageType
  | ({ type: OneOrMany<MessageType> } & OnMessageOptions<never>)
  | ({ produces: MessageType } & ChannelOptions);

type Traits = Pick<Declaration, 'types' | 'options' | 'produces'>;

const channelRules: Rules<ChannelOptions> = { channelId: anId, isCommonReceiver: aBoolean };

function checkHandlerOptions(options: object | undefined): OnMessageOptions<unknown> {
  return checkOptions<OnMessageOptions<unknown>>(options, { ...channelRules, ...handlerRules });
}

function handling(type: OneOrMany<MessageType>, options: object | undefined, name?: string): Traits {
  return { types: toTypeKeys(type, name), options: checkHandlerOptions(options) };
}

function producing(type: MessageType, options: object | undefined, name?: string): Traits {
  return {
    types: toTypeKeys(type, name),
    options: checkOptions<ChannelOptions>(options, channelRules),
    produces: true,
  };
}

function byKey(key: string | symbol, traits: Traits): Declaration {
  const methodOf = (target: object): Method => (target as Record<string | symbol, Method>)[key]!;
  return { ...traits, order: nextOrder(), name: String(key), identity: key, methodOf };
}

const privateIdentities = new WeakMap<object, symbol>();

/** Two classes may each have a `#private` member of one name, so these are told apart by their functions. */
function identityOf(method: unknown): symbol {
  if (!isObject(method)) return Symbol();
  if (!privateIdentities.has(method)) privateIdentities.set(method, Symbol());
  return privateIdentities.get(method)!;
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

  const named = byKey(context.name, traits);
  let declaration = context.private ? undefined : named;
  // Initializers run too late for a base class's constructor that adds `this`.
  if (declaration && value && !context.static) declareMethod(value, declaration);
  // Standard decorators are not told their class, and `Symbol.metadata` would need a polyfill.
  context.addInitializer(function (this: unknown) {
    const methodOf = (context.access as { get: Declaration['methodOf'] }).get;
    declaration ??= { ...named, identity: identityOf(value ?? methodOf(this as object)), methodOf };
    declareOn(context.static ? (this as object) : Reflect.getPrototypeOf(this as object)!, declaration);
  });
}

/**
 * Makes a method or function field a handler for messages of this type. It stacks, and is inherited.
 * With no `channelId` it listens on the default channel.
 */
export function OnMessage<const T extends OneOrMany<MessageType>>(
  type: T,
  options?: OnMessageOptions<Filtered<T>>,
): HandlerDecorator<T> {
  return decorate.bind(undefined, handling(type, options));
}

/** Beside `@OnMessage`, the same as its option `runOn: 'frame'`. It takes no parentheses. */
export function OnUiThread(value: unknown, contextOrKey: unknown, descriptor?: PropertyDescriptor): void {
  decorate({ types: [], options: { runOn: 'frame' } }, value, contextOrKey, descriptor);
}

/** Makes a method supply the current message of this type to each new subscriber. It may return `null` for none. */
export function Produces<const T extends MessageType>(type: T, options?: ChannelOptions): ProducerDecorator<T> {
  return decorate.bind(undefined, producing(type, options));
}

/** Sets the options that the handlers of a class, and of its subclasses, have unless they say otherwise. */
export function Listener(
  defaults: OnMessageOptions<never>,
): (theClass: abstract new (...args: never[]) => unknown, context?: ClassDecoratorContext) => void {
  const options = checkHandlerOptions(defaults);
  return (theClass, context) => {
    if (typeof context === 'string' || (context && context.kind !== 'class')) {
      throw new InvalidArgumentError(`Expected a class to decorate, got ${describe(context.name ?? context)}.`);
    }
    setDefaults(check('the class', theClass, aFunction), options);
  };
}

/**
 * Says what the decorators say, with no decorator syntax. Each key names a method of the class or object,
 * and `defaults` stands for `@Listener`. Returns its first argument.
 */
export function declareHandlers<Holder extends object>(
  classOrObject: Holder,
  handlers: Readonly<Record<string | symbol, OneOrMany<HandlerDeclaration>>>,
  defaults?: OnMessageOptions<never>,
): Holder {
  check('classOrObject', classOrObject, anObject);
  const all = Reflect.ownKeys(check('handlers', handlers, anObject)).flatMap((key) => {
    const name = `handlers.${String(key)}`;
    const entries = [handlers[key]].flat();
    if (entries.length === 0) toTypeKeys([], name);
    return entries.map((entry) => byKey(key, traitsOf(entry!, name)));
  });
  const options = defaults === undefined ? undefined : checkHandlerOptions(defaults);
  if (typeof classOrObject !== 'function') markAsHolder(classOrObject);
  if (options) setDefaults(classOrObject, options);
  for (const declaration of all)
    declareOn(holderOf(classOrObject, declaration.identity as string | symbol), declaration);
  return classOrObject;
}

function traitsOf(entry: HandlerDeclaration, name: string): Traits {
  if (typeof entry !== 'object' || !entry) return handling(entry, undefined, name);
  if ('produces' in entry) {
    const { produces, ...options } = entry;
    return producing(produces, options, name);
  }
  const { type, ...options } = entry;
  return handling(type, options, name);
}

/** A class's defaults hold for its static handlers and for those of its instances. */
function setDefaults(classOrObject: object, options: OnMessageOptions<unknown>): void {
  declareDefaults(classOrObject, options);
  if (typeof classOrObject === 'function' && isObject(classOrObject.prototype))
    declareDefaults(classOrObject.prototype, options);
}

/** For a class, a key means an instance member, unless only a static one has that name. */
function holderOf(classOrObject: object, key: string | symbol): object {
  const prototype: unknown = typeof classOrObject === 'function' && classOrObject.prototype;
  if (!isObject(prototype)) return classOrObject;
  const isStatic = !(key in prototype) && key in classOrObject && !(key in Function.prototype);
  return isStatic ? classOrObject : prototype;
}
