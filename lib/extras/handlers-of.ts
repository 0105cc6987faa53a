import { anObject, check } from '../core/base/checks.js';
import type { Id } from '../core/base/types.js';
import { nameOfType } from '../core/message/routing-key.js';
import { declaredHandlers } from '../core/subscribers/declarations.js';

/** One handler or producer that an object declares. */
export interface DeclaredHandlerInfo {
  /** The name of the method. */
  readonly name: string;
  /** Class names and string types. */
  readonly types: readonly string[];
  /** The channel that it is for. It is `'default'` for the default channel, and `undefined` for a common receiver. */
  readonly channelId: Id | undefined;
}

/**
 * The handlers and producers that an object declares or inherits, as plain data. With it, a dependency injection
 * container can find the objects to subscribe, and their channels.
 *
 * @example
 * for (const service of services) if (handlersOf(service).length > 0) center.addSubscriber(service);
 */
export function handlersOf(object: object): DeclaredHandlerInfo[] {
  return declaredHandlers(check('object', object, anObject)).map(({ channelId, spec }) => ({
    name: spec.name,
    types: spec.types.map(nameOfType),
    channelId,
  }));
}
