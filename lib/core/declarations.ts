import { describe } from './checks.js';
import { InvalidSubscriberError } from './errors.js';
import { createSpec, type HandlerSpec, type Method } from './handler.js';
import type { TypeKey } from './kind.js';
import type { HandlerOptions, Id } from './types.js';

/** Options of `@OnMessage` and `declareHandlers`. */
export interface OnMessageOptions extends HandlerOptions {
  /** The channel that the method listens on. Default: the default channel. */
  channelId?: Id;
  /** Listen on each channel that the object is added to. Default: `false`. */
  isCommonReceiver?: boolean;
}

/** What one decorator, or one entry of `declareHandlers`, says of one method. */
export interface Declaration {
  /** Counts up, so a subclass's declarations come after those of its base. */
  readonly order: number;
  readonly name: string;
  readonly identity: unknown;
  readonly types: readonly TypeKey[];
  readonly options: OnMessageOptions;
  readonly methodOf: (target: object) => Method;
}

/** A handler of a class or object, and the channel that it listens on: `undefined` for all. */
export interface DeclaredHandler {
  readonly channelId: Id | undefined;
  readonly spec: HandlerSpec;
}

export const DEFAULT_CHANNEL_ID = 'default';

const byHolder = new WeakMap<object, Set<Declaration>>();
const byMethod = new WeakMap<object, Set<Declaration>>();
let byPrototype = new WeakMap<object, readonly DeclaredHandler[]>();

function record(records: typeof byHolder, key: object, declaration: Declaration): void {
  const known = records.get(key) ?? new Set();
  if (known.has(declaration)) return;
  records.set(key, known.add(declaration));
  byPrototype = new WeakMap();
}

/** Declares a handler for `holder` and for all that inherit from it. */
export function declareOn(holder: object, declaration: Declaration): void {
  record(byHolder, holder, declaration);
}

/** Declares a handler for whichever prototype holds `method`. */
export function declareMethod(method: object, declaration: Declaration): void {
  record(byMethod, method, declaration);
}

function collect(start: object): DeclaredHandler[] {
  const found = new Set<Declaration>();
  for (let holder: object | null = start; holder; holder = Reflect.getPrototypeOf(holder)) {
    byHolder.get(holder)?.forEach((declaration) => found.add(declaration));
    for (const key of Reflect.ownKeys(holder)) {
      for (const declaration of byMethod.get(Reflect.getOwnPropertyDescriptor(holder, key)!.value) ?? []) {
        if (declaration.identity === key) found.add(declaration);
      }
    }
  }
  return [...found]
    .sort((a, b) => a.order - b.order)
    .map(({ name, identity, types, options, methodOf }) => ({
      channelId: options.isCommonReceiver ? undefined : (options.channelId ?? DEFAULT_CHANNEL_ID),
      spec: createSpec(name, identity, types, options, methodOf),
    }));
}

/** All handlers that `target` declares or inherits, in the order declared. */
export function declaredHandlers(target: object): readonly DeclaredHandler[] {
  if (byHolder.has(target)) return collect(target);
  const prototype = Reflect.getPrototypeOf(target);
  if (!prototype) return [];
  let handlers = byPrototype.get(prototype);
  if (!handlers) byPrototype.set(prototype, (handlers = collect(prototype)));
  return handlers;
}

/** The handlers of `target` that listen on one channel. Throws if one of them is not a function. */
export function handlersOn(channelId: Id, target: object): HandlerSpec[] {
  const specs: HandlerSpec[] = [];
  for (const { channelId: declaredId = channelId, spec } of declaredHandlers(target)) {
    if (declaredId !== channelId) continue;
    if (!hasMethod(target, spec)) {
      throw new InvalidSubscriberError(
        `The handler ${describe(spec.name)} of ${describe(target)} is not a function. ` +
          'Check its name, and add the object once its fields are set.',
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
