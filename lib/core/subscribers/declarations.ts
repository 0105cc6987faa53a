import { describe } from '../base/checks.js';
import { inThisCopy, sharedByCopies } from '../base/copies.js';
import { InvalidSubscriberError } from '../base/errors.js';
import type { Id } from '../base/types.js';
import type { AnyMessage } from '../message/types.js';
import { createSpec, type HandlerSpec, type MethodSpec } from './handler-spec.js';
import type { HandlerOptions } from './types.js';

/** The options that say on which channels a declared method listens. */
export interface ChannelOptions {
  /** The id of the one channel that the method listens on. Default: the default channel. */
  channelId?: Id;
  /** Whether the method listens on each channel that its object is added to. Default: `false`. */
  isCommonReceiver?: boolean;
}

/** Options of `@OnMessage`, `@Listener` and `declareHandlers`. `T` is the type of the handler's messages. */
export interface OnMessageOptions<T = AnyMessage> extends ChannelOptions, HandlerOptions<T> {}

type Options = OnMessageOptions<unknown>;

/** What one decorator says of one method. One with no types only adds its options to the method's others. */
export interface Declaration extends MethodSpec {
  /** Counts up, so a subclass's declarations come after those of its base. */
  readonly order: number;
  readonly options: Options;
}

/** A handler of a class or object, and the channel that it listens on: `undefined` for all. */
export interface DeclaredHandler {
  readonly channelId: Id | undefined;
  readonly spec: HandlerSpec;
}

export const DEFAULT_CHANNEL_ID = 'default';

type Records = WeakMap<object, Set<Declaration>>;

/** A class that was declared with one copy of the package can be added to a center of another. */
const declared = /* @__PURE__ */ sharedByCopies('declarations.1', () => ({
  byHolder: new WeakMap() as Records,
  byMethod: new WeakMap() as Records,
  defaultsByHolder: new WeakMap<object, Options>(),
  /** Goes up with each change. */
  revision: 0,
}));

/** This copy's handlers of each class, as of one revision. */
let byPrototype = new WeakMap<object, readonly DeclaredHandler[]>();
let cachedRevision = 0;

/** Leads from a proxy of an object that has declarations of its own to that object. */
const HOLDER = Symbol.for('broadcast-center.holder');

/** The `order` of a new declaration. */
export function nextOrder(): number {
  return declared.revision++;
}

/** Has the declarations of one object found through a proxy of it too, such as Vue makes. */
export function markAsHolder(object: object): void {
  // A function, since such a proxy would wrap an object that is read through it.
  if (!Object.hasOwn(object, HOLDER)) Reflect.defineProperty(object, HOLDER, { value: () => object });
}

function holderBehind(object: object): object {
  return Object.hasOwn(object, HOLDER) ? (object as { [HOLDER](): object })[HOLDER]() : object;
}

function record(records: Records, key: object, declaration: Declaration): void {
  const known = records.get(key) ?? new Set();
  if (known.has(declaration)) return;
  records.set(key, known.add(declaration));
  declared.revision++;
}

/** Declares a handler for `holder` and for all that inherit from it. */
export function declareOn(holder: object, declaration: Declaration): void {
  record(declared.byHolder, holderBehind(holder), declaration);
}

/** Declares a handler for whichever prototype holds `method`. */
export function declareMethod(method: object, declaration: Declaration): void {
  record(declared.byMethod, method, declaration);
}

/** Sets the options that handlers of `holder`, and of all that inherit from it, have unless they say otherwise. */
export function declareDefaults(holder: object, options: Options): void {
  const { defaultsByHolder } = declared;
  const key = holderBehind(holder);
  defaultsByHolder.set(key, merge(defaultsByHolder.get(key), options));
  declared.revision++;
}

/** `channelId` and `isCommonReceiver` answer one question, so giving either replaces both. */
function merge(general: Options | undefined, special: Options | undefined): Options {
  const namesChannel = special?.channelId !== undefined || special?.isCommonReceiver;
  return { ...general, ...(namesChannel && { channelId: undefined, isCommonReceiver: undefined }), ...special };
}

function gather(start: object, owner?: object): DeclaredHandler[] {
  const { byHolder, byMethod, defaultsByHolder } = declared;
  const found = new Set<Declaration>();
  let defaults: Options | undefined;
  for (let holder: object | null = start; holder; holder = Reflect.getPrototypeOf(holder)) {
    defaults = merge(defaultsByHolder.get(holder), defaults);
    byHolder.get(holder)?.forEach((declaration) => found.add(declaration));
    for (const key of Reflect.ownKeys(holder)) {
      for (const declaration of byMethod.get(Reflect.getOwnPropertyDescriptor(holder, key)!.value) ?? []) {
        if (declaration.identity === key) found.add(declaration);
      }
    }
  }
  const all = [...found].sort((a, b) => a.order - b.order);
  return all
    .filter(({ types }) => types.length > 0)
    .map((declaration) => {
      const shared = all.find(({ types, identity }) => types.length === 0 && identity === declaration.identity);
      const options = merge(merge(defaults, shared?.options), declaration.options);
      const channelId = options.isCommonReceiver ? undefined : (options.channelId ?? DEFAULT_CHANNEL_ID);
      const types = declaration.types.map((type) => (typeof type === 'string' ? type : inThisCopy(type)));
      return { channelId, spec: createSpec({ ...declaration, types }, options, owner) };
    });
}

/** All handlers and producers that `target` declares or inherits, in the order declared. */
export function declaredHandlers(target: object): readonly DeclaredHandler[] {
  const holder = holderBehind(target);
  if (declared.byHolder.has(holder) || declared.defaultsByHolder.has(holder)) return gather(holder, target);
  const prototype = Reflect.getPrototypeOf(target);
  if (!prototype) return [];
  if (cachedRevision !== declared.revision) [byPrototype, cachedRevision] = [new WeakMap(), declared.revision];
  let handlers = byPrototype.get(prototype);
  if (!handlers) byPrototype.set(prototype, (handlers = gather(prototype)));
  return handlers;
}

/** Those of `target` that are for one channel. Throws if one of them is not a function. */
export function handlersOn(channelId: Id, target: object): HandlerSpec[] {
  const specs: HandlerSpec[] = [];
  for (const { channelId: declaredId = channelId, spec } of declaredHandlers(target)) {
    if (declaredId !== channelId) continue;
    if (!hasMethod(target, spec)) {
      throw new InvalidSubscriberError(
        `The handler ${describe(spec.name)} of ${describe(target)} is not a function. ` +
          (spec.name.startsWith('#')
            ? "A #private one cannot be read through a proxy, such as Vue's reactive(), or before its field is set."
            : 'Check its name, and add the object once its fields are set.'),
      );
    }
    specs.push(spec);
  }
  return specs;
}

function hasMethod(target: object, spec: HandlerSpec): boolean {
  try {
    return typeof spec.methodOf(target) === 'function';
  } catch {
    return false; // Reading a #private member throws until its class's constructor has run.
  }
}
