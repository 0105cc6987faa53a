import { Access } from '../../../channels/access.js';
import { aHandle } from '../../../channels/handle.js';
import { notAllowed } from '../../../channels/member-access.js';
import { sources } from '../../../channels/sources.js';
import type { ChannelInfo, Publisher } from '../../../channels/types.js';
import {
  aDelay,
  aDuration,
  anId,
  aSize,
  check,
  checkOptions,
  oneOf,
  type Rule,
  type Rules,
} from '../../core/base/checks.js';
import { isFromAnotherCopy } from '../../core/base/copies.js';
import { withAsyncDispose } from '../../core/base/disposal.js';
import { InvalidArgumentError } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import type { Inferring } from '../../core/base/mistake-types.js';
import type { Id } from '../../core/base/types.js';
import type { WellSpelt } from '../../core/message/spelling-types.js';
import type { Class } from '../../core/message/types.js';
import { toSafeName } from '../../transports/common/names.js';
import type { Transport } from '../../transports/common/transport.js';
import { Operations, type BridgeStats, type DeadLetters } from '../durable/operations.js';
import { Link, linkRules, type Bridge, type LinkOptions } from '../link/link.js';
import { BRIDGE_FIELDS } from '../wire/envelope.js';
import type { CrossingType } from '../wire/wire-types.js';
import { ChannelEnd, type EndSettings } from './channel-end.js';
import { QueuedTypes } from './queued-types.js';

/** Options of `bridge`. */
export interface BridgeOptions extends LinkOptions {
  /** Channels that are bridged under the same topic exchange messages. Default: the channel's id. */
  topic?: Id;
  /**
   * The bridge's id. It appears as `subscriberId` in `onError`, and as `senderId` on a private channel. Default: a
   * generated id.
   */
  id?: Id;
  /**
   * How this side serializes messages. `'json'` writes plain JSON, for readers in other languages, and fails for a
   * value that JSON would change. A bridge always reads both formats. Default: `'devalue'`.
   */
  format?: 'devalue' | 'json';
  /**
   * With `'broadcast'`, the sender's own handlers get a message at once. With `'queue'`, a listed message reaches
   * handlers only through the durable transport, so it runs on one of the replicas that share a consumer name. Default:
   * `'broadcast'`.
   */
  mode?: 'broadcast' | 'queue';
  /**
   * On a durable transport, how many times a message is tried before it becomes a dead letter. Default: 5, or 20 in
   * queue mode.
   */
  attempts?: number;
  /**
   * How many milliseconds to wait before the second attempt. Each further delay is twice as long, up to a minute.
   * Default: 100, or 1,000 in queue mode.
   */
  retryDelay?: number;
  /**
   * In queue mode, after how many milliseconds a message that no replica handles becomes a dead letter. Default:
   * 3,600,000, which is an hour.
   */
  unhandledTimeout?: number;
}

/** Options of `bridge` whose string types are `Name`. */
interface BridgeOptionsWith<Name extends string> extends BridgeOptions {
  /** The message types that the bridge sends and receives. Messages of other types stay local. */
  types: Readonly<Record<string, Class | Name | CrossingType<Class | Name>>> | readonly (Name | CrossingType<Name>)[];
}

type MessagesOn<Handle> = Handle extends Publisher<infer M> ? M : never;

type ListedTypes<Types> = Types extends readonly unknown[] ? Types : Types[keyof Types];

/** The result of `bridge`. `stats` and `deadLetters` need a durable transport that has the option `consumer`. */
export interface ChannelBridge extends Bridge {
  /**
   * Counts the consumer's messages that are waiting, in flight, or dead letters. If the server does not answer within 5
   * seconds, the call resolves with `connected: false`.
   *
   * @throws TransportError if the transport is not durable, or has no `consumer`.
   */
  stats(): Promise<BridgeStats>;
  /** Lists, redelivers and deletes the messages that the consumer has given up on. */
  readonly deadLetters: DeadLetters;
}

/** Those of a queue span 14 minutes, and with the least jitter more than 10. */
const DEFAULT_RETRIES = { broadcast: { attempts: 5, retryDelay: 100 }, queue: { attempts: 20, retryDelay: 1000 } };
const DEFAULT_UNHANDLED_TIMEOUT = 3_600_000;

const rules: Rules<BridgeOptions> = {
  ...linkRules,
  topic: anId,
  id: anId,
  mode: oneOf('broadcast', 'queue'),
  unhandledTimeout: aDuration,
  attempts: aSize,
  retryDelay: aDelay,
  format: oneOf('devalue', 'json'),
};

const aTransport: Rule = [
  'a transport, such as messagePortTransport() returns',
  (v) =>
    typeof (v as Transport | null)?.open === 'function' && ['one', 'all', 'durable'].includes((v as Transport).reach),
];

/**
 * Connects a channel to the channels in other threads, tabs or processes that are bridged under the same topic. Only
 * the message types in `options.types` are sent and received. The promise resolves when the transport has joined the
 * topic.
 *
 * @param channel The handle of a public or default channel, or the owner's handle of a private channel.
 * @param transport The result of a function such as `messagePortTransport` or `sqliteTransport`.
 * @throws InvalidArgumentError if an argument or an option is invalid, if the transport does not support
 * `mode: 'queue'`, or if another queue of the channel sends one of the types already.
 * @throws PermissionError if the channel is private, and `channel` is not its owner's handle.
 * @throws IllegalChannelStateError if the channel is terminated.
 * @throws TransportError if the transport cannot open.
 * @example
 * import { BroadcastCenter, waitFor } from 'broadcast-center';
 * import { bridge, messagePortTransport } from 'broadcast-center/bridge';
 *
 * // Two centers stand for two threads.
 * const { port1, port2 } = new MessageChannel();
 * const here = new BroadcastCenter().createPublicChannel('editor');
 * const there = new BroadcastCenter().createPublicChannel('editor');
 * const sending = await bridge(here, messagePortTransport(port1), { types: ['saved'] });
 * await bridge(there, messagePortTransport(port2), { types: ['saved'] });
 *
 * const saved = waitFor(there, 'saved');
 * await here.broadcastAsync({ type: 'saved', path: 'a.ts' });
 * console.log((await saved).path); // Prints: a.ts
 * await sending.close();
 */
export function bridge<Handle extends ChannelInfo, const Given extends BridgeOptions = BridgeOptions>(
  channel: Handle,
  transport: Transport,
  options: Inferring<Given, BridgeOptionsWith<WellSpelt<ListedTypes<Given['types']>, MessagesOn<Handle>>>>,
): Promise<ChannelBridge>;
export async function bridge(
  channel: ChannelInfo,
  transport: Transport,
  options: BridgeOptions,
): Promise<ChannelBridge> {
  const access = accessOf(channel);
  check('transport', transport, aTransport);
  const checked = checkOptions(options, rules);
  const { format } = checked;
  const settings = settingsOf(checked, transport);
  const topic = toSafeName("options.topic, or else the channel's id,", checked.topic ?? channel.id);
  const link = new Link(`The bridge of ${access.description}`, transport, checked, {
    knownFields: BRIDGE_FIELDS,
    format,
  });
  const queuedTypes = QueuedTypes.of(access);
  if (settings.isQueue) queuedTypes.checkFree(link);
  const end = new ChannelEnd(access, link, settings);
  const { queue } = end;
  if (queue) queuedTypes.add(link);
  await link.open(topic, end, queue && { mode: 'queue', takeBack: (claim) => queue.takeBack(claim) });
  if (transport.reach === 'durable' && !link.reason) queuedTypes.noteOpened(access, link);
  if (!link.reason) end.startQueue();

  const { stats, deadLetters } = new Operations(link);
  const { closed, close: closeLink } = link.toBridge(true);
  // A queue closes when its running jobs are done, so one of those cannot wait for that.
  const close = (): Promise<void> => (queue?.isCalledFromJob ? (void closeLink(), Promise.resolve()) : closeLink());
  return withAsyncDispose({ closed, close, stats, deadLetters });
}

function settingsOf(options: BridgeOptions, { reach, keyOrder }: Transport): EndSettings {
  const { id = newId(), mode = 'broadcast', unhandledTimeout = DEFAULT_UNHANDLED_TIMEOUT } = options;
  const { attempts = DEFAULT_RETRIES[mode].attempts, retryDelay = DEFAULT_RETRIES[mode].retryDelay } = options;
  const isQueue = mode === 'queue';
  if (isQueue && (reach !== 'durable' || !keyOrder))
    throw new InvalidArgumentError(
      "Expected a durable transport that supports mode: 'queue', such as sqliteTransport().",
    );
  if (!isQueue && options.unhandledTimeout !== undefined)
    throw new InvalidArgumentError("Expected options.unhandledTimeout to be given along with mode: 'queue'.");
  return { id, isQueue, attempts, retryDelay, unhandledTimeout };
}

/** A view has its channel's rights for sending only, so it takes the handle itself. */
function accessOf(channel: ChannelInfo): Access {
  const source = sources.get(channel);
  if (source instanceof Access) source.checkOwner('bridge it');
  else if (channel?.kind === 'private' && !isFromAnotherCopy(channel))
    throw notAllowed(channel, 'only its owner may bridge it', "Pass the owner's handle.");
  return sources.get(check('channel', channel, aHandle)) as Access;
}
