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

/**
 * One entry of `declareHandlers`. It is a message type, `{ type, ...options }` for a handler with options, or
 * `{ produces }` for a producer.
 */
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
 * Declares a method or a function field as a handler for messages of this type. The handler receives messages once you
 * pass its object to `addSubscriber`. Without `channelId` or `isCommonReceiver`, the handler listens on the default
 * channel.
 *
 * A method can have several of these decorators, and subclasses inherit them. Both standard decorators and
 * `experimentalDecorators` work.
 *
 * @param type A class, a string that is compared with the message's `type` field, a wildcard pattern, or a list of
 * these.
 * @throws InvalidArgumentError if the type or an option is invalid, or the decorator is not on a method or a field.
 * @example
 * import { BroadcastCenter, OnMessage } from 'broadcast-center';
 *
 * class Saved {
 *   constructor(readonly path: string) {}
 * }
 *
 * class Pane {
 *   \@OnMessage(Saved, { channelId: 'editor' })
 *   reload({ path }: Saved): void {
 *     console.log(path); // Prints: a.ts
 *   }
 * }
 *
 * const editor = new BroadcastCenter().createPublicChannel<Saved>('editor');
 * export const pane = new Pane(); // The export keeps the object alive.
 * editor.addSubscriber(pane);
 * editor.broadcast(new Saved('a.ts'));
 */
export function OnMessage<const T extends OneOrMany<MessageType>>(
  type: T,
  options?: OnMessageOptions<Filtered<T>>,
): HandlerDecorator<T> {
  return decorate.bind(undefined, handling(type, options));
}

/**
 * Makes a handler run in the next animation frame, as the option `runOn: 'frame'` does. Write it next to `@OnMessage`,
 * without parentheses.
 *
 * @throws InvalidArgumentError if the decorator is not on a method or a field.
 * @example
 * import { BroadcastCenter, OnMessage, OnUiThread } from 'broadcast-center';
 *
 * class ProgressBar {
 *   \@OnUiThread
 *   \@OnMessage(Number)
 *   paint(percent: number): void {
 *     console.log(`${percent}%`); // Prints: 50%
 *   }
 * }
 *
 * const center = new BroadcastCenter();
 * export const bar = new ProgressBar();
 * center.addSubscriber(bar);
 * await center.broadcastAsync(50);
 */
export function OnUiThread(value: unknown, contextOrKey: unknown, descriptor?: PropertyDescriptor): void {
  decorate({ types: [], options: { runOn: 'frame' } }, value, contextOrKey, descriptor);
}

/**
 * Declares a method as a producer. The method is called for each new subscriber of this message type, and that
 * subscriber alone receives the result. Return `null` or `undefined` to send nothing. A producer must be synchronous.
 *
 * @throws InvalidArgumentError if the type or an option is invalid, or the decorator is not on a method or a field.
 * @example
 * import { BroadcastCenter, Produces } from 'broadcast-center';
 *
 * class Settings {
 *   \@Produces('theme')
 *   currentTheme() {
 *     return { type: 'theme', name: 'dark' };
 *   }
 * }
 *
 * const center = new BroadcastCenter();
 * export const settings = new Settings();
 * center.addSubscriber(settings);
 * center.on('theme', ({ name }) => console.log(name)); // Prints: dark
 */
export function Produces<const T extends MessageType>(type: T, options?: ChannelOptions): ProducerDecorator<T> {
  return decorate.bind(undefined, producing(type, options));
}

/**
 * Sets default options for the handlers of a class and of its subclasses. A handler's own option replaces the default.
 *
 * @throws InvalidArgumentError if an option is unknown or invalid, or the decorator is not on a class.
 * @example
 * import { BroadcastCenter, Listener, OnMessage } from 'broadcast-center';
 *
 * \@Listener({ channelId: 'editor' })
 * class Pane {
 *   \@OnMessage('saved')
 *   reload(): void {
 *     console.log('reloading'); // Prints: reloading
 *   }
 * }
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * export const pane = new Pane();
 * editor.addSubscriber(pane);
 * editor.broadcast({ type: 'saved' });
 */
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
 * Declares handlers and producers without decorator syntax, so it works in plain JavaScript too.
 *
 * @param classOrObject A class, to declare handlers for all its instances, or a single object.
 * @param handlers Each key is the name of a method. Its value is a message type, `{ type, ...options }`,
 * `{ produces }`, or a list of these.
 * @param defaults Default options for these handlers, as `@Listener` sets them.
 * @returns Its first argument.
 * @throws InvalidArgumentError if an argument, a message type or an option is invalid. A method that does not exist is
 * found later: `addSubscriber` then throws an `InvalidSubscriberError`.
 * @example
 * import { BroadcastCenter, declareHandlers } from 'broadcast-center';
 *
 * class Pane {
 *   reload({ path }: { path: string }): void {
 *     console.log(path); // Prints: a.ts
 *   }
 * }
 * declareHandlers(Pane, { reload: { type: 'saved', channelId: 'editor' } });
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * export const pane = new Pane(); // The export keeps the object alive.
 * editor.addSubscriber(pane);
 * editor.broadcast({ type: 'saved', path: 'a.ts' });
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
