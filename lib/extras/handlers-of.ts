import { anObject, check } from '../core/base/checks.js';
import type { Id } from '../core/base/types.js';
import { nameOfType } from '../core/message/routing-key.js';
import { declaredHandlers } from '../core/subscribers/declarations.js';

/** One entry in the result of `handlersOf`: a handler or a producer that an object declares. */
export interface DeclaredHandlerInfo {
  /** The name of the method. */
  readonly name: string;
  /** The method's message types, as class names and string types. */
  readonly types: readonly string[];
  /**
   * The id of the channel that the method listens on. It is `'default'` for the default channel, and `undefined` for a
   * method with `isCommonReceiver`.
   */
  readonly channelId: Id | undefined;
}

/**
 * Returns the handlers and producers that an object declares or inherits, as plain data. A dependency injection
 * container can use it to find the objects to subscribe, and their channels.
 *
 * @throws InvalidArgumentError if the argument is not an object.
 * @example
 * import { handlersOf, OnMessage } from 'broadcast-center';
 *
 * class Pane {
 *   \@OnMessage('saved', { channelId: 'editor' })
 *   reload(): void {}
 * }
 *
 * console.log(handlersOf(new Pane())); // Prints: [ { name: 'reload', types: [ 'saved' ], channelId: 'editor' } ]
 */
export function handlersOf(object: object): DeclaredHandlerInfo[] {
  return declaredHandlers(check('object', object, anObject)).map(({ channelId, spec }) => ({
    name: spec.name,
    types: spec.types.map(nameOfType),
    channelId,
  }));
}
