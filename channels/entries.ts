// Turns the arguments of `on` and `addSubscriber` into entries for a registry.
import {
  aBoolean,
  aFunction,
  anId,
  anObject,
  aSignal,
  check,
  checkOptions,
  describe,
  type Rules,
} from '../lib/core/checks.js';
import { DEFAULT_CHANNEL_ID, declaredHandlers, handlersOn } from '../lib/core/declarations.js';
import type { Engine } from '../lib/core/engine.js';
import { InvalidSubscriberError } from '../lib/core/errors.js';
import { createSpec, handlerRules, tie, type Method } from '../lib/core/handler.js';
import { newId } from '../lib/core/ids.js';
import { toTypeKeys } from '../lib/core/kind.js';
import type { Entry } from '../lib/core/registry.js';
import { FUNCTION } from '../lib/core/subscriber.js';
import type { Id, MessageType, OneOrMany, OnOptions, SubscriberOptions } from '../lib/core/types.js';
import type { BaseChannel } from './base-channel.js';

/** An entry, and what else its caller asked for. */
export interface Request extends Entry {
  /** Whether the caller chose the id. */
  readonly named: boolean;
  readonly signal: AbortSignal | undefined;
}

const subscriberRules: Rules<SubscriberOptions> = { id: anId, weak: aBoolean, signal: aSignal };
const onRules: Rules<OnOptions<unknown>> = { id: anId, tiedTo: anObject, signal: aSignal, ...handlerRules };

const itself = (target: object): Method => target as Method;

export function functionEntry(type: OneOrMany<MessageType>, handler: object, options?: OnOptions<never>): Request {
  const types = toTypeKeys(type);
  const method = check('handler', handler, aFunction) as Method;
  const checked = checkOptions(options as OnOptions<unknown>, onRules);
  const { id, tiedTo, signal } = checked;
  const methodOf = tiedTo ? tie(tiedTo, method) : itself;
  const specs = [createSpec({ name: method.name, identity: FUNCTION, types, methodOf }, checked, tiedTo)];
  return {
    id: id ?? newId(),
    named: id !== undefined,
    target: tiedTo ?? method,
    weak: !!tiedTo,
    unique: false,
    specs,
    signal,
  };
}

/** The entry for an object, with its handlers for one channel, or with none. */
export function checkedObject(engine: Engine, target: object, options?: SubscriberOptions, channelId?: Id): Request {
  check('subscriber', target, anObject);
  const { id, weak = true, signal } = checkOptions(options, subscriberRules);
  const specs = channelId === undefined ? [] : handlersOn(channelId, target);
  return { id: id ?? engine.idOf(target), named: id !== undefined, target, weak, unique: true, specs, signal };
}

export function objectEntry(channel: BaseChannel, target: object, options?: SubscriberOptions): Request {
  const entry = checkedObject(channel.engine, target, options, channel.id);
  if (entry.specs.length > 0 || channel.isPrivate) return entry;
  throw noHandler(target, `Channel ${describe(channel.id)}`, describe(channel.id));
}

export function noHandler(target: object, place: string, channelId: string): Error {
  const others = new Set(declaredHandlers(target).map((handler) => describe(handler.channelId)));
  return new InvalidSubscriberError(
    `${place} cannot add ${describe(target)}: it has ` +
      (others.size > 0 ? `handlers only for ${[...others].join(', ')}. ` : 'no handlers. ') +
      `Give @OnMessage or declareHandlers { channelId: ${channelId} } or { isCommonReceiver: true }. ` +
      `With no channelId a method listens on "${DEFAULT_CHANNEL_ID}".`,
  );
}
