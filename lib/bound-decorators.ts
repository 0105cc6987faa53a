import type { Channel } from '../channels/types.js';
import type { BoundDecorators } from './bound-decorator-types.js';
import { aBoolean, anId, anObject, check, checkOptions, isObject, isOptionsObject } from './core/base/checks.js';
import { InvalidArgumentError } from './core/base/errors.js';
import type { OneOrMany } from './core/base/types.js';
import type { AnyMessage, MessageType } from './core/message/types.js';
import { DEFAULT_CHANNEL_ID, type ChannelOptions } from './core/subscribers/declarations.js';
import { declareHandlers, Listener, OnMessage, Produces, type HandlerDeclaration } from './decorators.js';

type Entries = Readonly<Record<string | symbol, OneOrMany<HandlerDeclaration>>>;

/**
 * Returns the decorators and `declareHandlers` for one channel, whose messages have the type `M`. The compiler then
 * checks each message type, handler and producer against `M`. The channel does not have to exist yet.
 *
 * @param channel `{ channelId }`, `{ isCommonReceiver: true }`, or a handle, of which only the id is used. Default: the
 * default channel.
 * @throws InvalidArgumentError if `channel` is anything else.
 * @example
 * import { BroadcastCenter, decoratorsFor } from 'broadcast-center';
 *
 * type UserCreated = { type: 'user.created'; name: string };
 * type UserMessage = UserCreated | { type: 'user.deleted' };
 *
 * const users = new BroadcastCenter().createPublicChannel<UserMessage>('users');
 * const { OnMessage } = decoratorsFor(users);
 *
 * class Mailer {
 *   \@OnMessage('user.created')
 *   welcome({ name }: UserCreated): void {
 *     console.log(`Welcome, ${name}`); // Prints: Welcome, Ada
 *   }
 * }
 *
 * export const mailer = new Mailer();
 * users.addSubscriber(mailer);
 * users.broadcast({ type: 'user.created', name: 'Ada' });
 */
export function decoratorsFor<M = AnyMessage>(channel?: ChannelOptions | Channel<M>): BoundDecorators<M>;
export function decoratorsFor(channel?: object): object {
  const bound = channelOptionsOf(channel);
  return Object.freeze({
    OnMessage: (type: OneOrMany<MessageType>, options?: object) => OnMessage(type, withChannel(bound, options)),
    Produces: (type: MessageType, options?: object) => Produces(type, withChannel(bound, options)),
    Listener: (defaults?: object) => Listener(withChannel(bound, defaults)),
    declareHandlers: (classOrObject: object, handlers: Entries, defaults?: object) =>
      declareHandlers(classOrObject, bindEntries(bound, handlers), defaults && withChannel(bound, defaults)),
  });
}

/** It always names a channel, so that a class's `@Listener` cannot move a handler to one with other messages. */
function channelOptionsOf(channel: object | undefined): ChannelOptions {
  // A handle is known by its fields, so that one of another copy of the package will do. A port has no `kind`.
  if (isObject(channel) && 'kind' in channel && 'id' in channel)
    return { channelId: check('channel.id', (channel as Channel).id, anId) };
  const options = checkOptions<ChannelOptions>(channel, { channelId: anId, isCommonReceiver: aBoolean });
  return options.isCommonReceiver ? options : { channelId: options.channelId ?? DEFAULT_CHANNEL_ID };
}

function withChannel<Options extends object>(channel: ChannelOptions, options?: Options): Options & ChannelOptions {
  const given = {} as Options & ChannelOptions;
  if (options !== undefined) check('options', options, ['an object', isOptionsObject]);
  // Unlike a spread, this takes inherited options too, as the plain decorators do.
  for (const name in options) (given as Options)[name] = options[name];
  if (given.channelId !== undefined || given.isCommonReceiver !== undefined) {
    throw new InvalidArgumentError(
      'Expected no channelId or isCommonReceiver, since decoratorsFor() has named the channel. ' +
        'Call it again for another channel.',
    );
  }
  return { ...given, ...channel };
}

function bindEntries(channel: ChannelOptions, handlers: Entries): Entries {
  const bind = (entry: HandlerDeclaration): HandlerDeclaration =>
    withChannel(channel, typeof entry === 'object' && entry ? entry : { type: entry });
  const keys = Reflect.ownKeys(check('handlers', handlers, anObject));
  return Object.fromEntries(keys.map((key) => [key, [handlers[key]!].flat().map(bind)]));
}
