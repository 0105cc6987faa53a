// Turns the arguments of `on` and `addSubscriber` into entries for a registry.
import { nanoid } from 'nanoid';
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
import { InvalidSubscriberError } from '../lib/core/errors.js';
import { createSpec, handlerRules, tie, type Method } from '../lib/core/handler.js';
import { toTypeKeys } from '../lib/core/kind.js';
import type { Entry } from '../lib/core/registry.js';
import type { Id, MessageType, OneOrMany, OnOptions, SubscriberOptions } from '../lib/core/types.js';
import type { BaseChannel } from './base-channel.js';

/** An entry, and what else its caller asked for. */
export interface Request extends Entry {
  /** Whether the caller chose the id. */
  readonly named: boolean;
  readonly signal: AbortSignal | undefined;
}

const subscriberRules: Rules<SubscriberOptions> = { id: anId, weak: aBoolean, signal: aSignal };
const onRules: Rules<OnOptions> = { id: anId, tiedTo: anObject, signal: aSignal, ...handlerRules };

const itself = (target: object): Method => target as Method;

export function functionEntry(type: OneOrMany<MessageType>, handler: object, options?: OnOptions): Request {
  const types = toTypeKeys(type);
  const method = check('handler', handler, aFunction) as Method;
  const checked = checkOptions(options, onRules);
  const { id, tiedTo, signal } = checked;
  const spec = createSpec(method.name, undefined, types, checked, tiedTo ? tie(tiedTo, method) : itself);
  const target = tiedTo ?? method;
  return { id: id ?? nanoid(), named: id !== undefined, target, weak: !!tiedTo, unique: false, specs: [spec], signal };
}

export function objectEntry(channel: BaseChannel, target: object, options?: SubscriberOptions): Request {
  check('subscriber', target, anObject);
  const { id, weak = true, signal } = checkOptions(options, subscriberRules);
  const specs = handlersOn(channel.id, target);
  if (specs.length === 0 && !channel.isPrivate) throw noHandler(target, channel.id);
  return { id: id ?? channel.engine.idOf(target), named: id !== undefined, target, weak, unique: true, specs, signal };
}

function noHandler(target: object, channelId: Id): Error {
  const others = new Set(declaredHandlers(target).map((handler) => describe(handler.channelId)));
  return new InvalidSubscriberError(
    `Channel ${describe(channelId)} cannot add ${describe(target)}: it has ` +
      (others.size > 0 ? `handlers only for ${[...others].join(', ')}. ` : 'no handlers. ') +
      `Give @OnMessage or declareHandlers { channelId: ${describe(channelId)} } or { isCommonReceiver: true }. ` +
      `With no channelId a method listens on "${DEFAULT_CHANNEL_ID}".`,
  );
}
