// Turns the arguments of `on` and `addSubscriber` into requests to a registry.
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
} from '../lib/core/base/checks.js';
import { InvalidSubscriberError } from '../lib/core/base/errors.js';
import type { Id, OneOrMany } from '../lib/core/base/types.js';
import type { ChannelCore } from '../lib/core/channel/channel-core.js';
import { toTypeKeys } from '../lib/core/message/routing-key.js';
import type { MessageType } from '../lib/core/message/types.js';
import { declaredHandlers, DEFAULT_CHANNEL_ID, handlersOn } from '../lib/core/subscribers/declarations.js';
import { createSpec, FUNCTION, handlerRules, storeOn, type Method } from '../lib/core/subscribers/handler-spec.js';
import type { Entry } from '../lib/core/subscribers/subscriber.js';
import type { OnOptions, SubscriberOptions } from '../lib/core/subscribers/types.js';
import { stableProxyOf } from '../lib/core/subscribers/vue-proxies.js';
import { unwrapped } from '../lib/core/subscribers/wrappers.js';

/** An entry, and what else its caller asked for. */
export interface SubscribeRequest extends Entry {
  readonly signal: AbortSignal | undefined;
}

const subscriberRules: Rules<SubscriberOptions> = { id: anId, weak: aBoolean, signal: aSignal };
const onRules: Rules<OnOptions<unknown>> = { id: anId, tiedTo: anObject, signal: aSignal, ...handlerRules };

const itself = (target: object): Method => target as Method;

export function functionRequest(
  type: OneOrMany<MessageType>,
  handler: object,
  options?: OnOptions<never>,
): SubscribeRequest {
  const types = toTypeKeys(type);
  const method = check('handler', handler, aFunction) as Method;
  const checked = checkOptions(options as OnOptions<unknown>, onRules);
  const { id, signal } = checked;
  const tiedTo = checked.tiedTo && stableProxyOf(checked.tiedTo);
  const methodOf = tiedTo ? storeOn(tiedTo, method) : itself;
  const { name } = unwrapped(method);
  const specs = [createSpec({ name, identity: FUNCTION, types, methodOf }, checked, tiedTo)];
  return { id, target: tiedTo ?? method, weak: !!tiedTo, unique: false, specs, signal };
}

/** The entry for an object, with its handlers for one channel, or with none. */
export function checkedObjectRequest(given: object, options?: SubscriberOptions, channelId?: Id): SubscribeRequest {
  const target = stableProxyOf(check('subscriber', given, anObject));
  const { id, weak = true, signal } = checkOptions(options, subscriberRules);
  const specs = channelId === undefined ? [] : handlersOn(channelId, target);
  return { id, target, weak, unique: true, specs, signal };
}

export function objectRequest(channel: ChannelCore, target: object, options?: SubscriberOptions): SubscribeRequest {
  const entry = checkedObjectRequest(target, options, channel.id);
  if (entry.specs.length > 0 || channel.isPrivate) return entry;
  throw noHandler(target, `Channel ${describe(channel.id)}`, describe(channel.id));
}

export function noHandler(target: object, description: string, channelId: string): Error {
  const others = new Set(declaredHandlers(target).map((handler) => describe(handler.channelId)));
  return new InvalidSubscriberError(
    `${description} cannot add ${describe(target)}: it has ` +
      (others.size > 0 ? `handlers only for ${[...others].join(', ')}. ` : 'no handlers. ') +
      `Give @OnMessage or declareHandlers { channelId: ${channelId} } or { isCommonReceiver: true }. ` +
      `With no channelId a method listens on "${DEFAULT_CHANNEL_ID}".`,
  );
}
