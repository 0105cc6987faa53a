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
  /** Channels that are bridged under one topic are joined. Default: the channel's id. */
  topic?: Id;
  /** What it goes by in `onError`, and as `senderId` on a private channel. Default: a nanoid. */
  id?: Id;
  /**
   * How this side writes bodies. `'json'` is plain JSON, for readers in other languages, and refuses a value that JSON
   * would change. Both are always read. Default: `'devalue'`.
   */
  format?: 'devalue' | 'json';
  /**
   * With `'queue'`, a listed message reaches handlers only through the durable transport, so it runs once among the
   * replicas that share a consumer's name. Default: `'broadcast'`, where the sender's own handlers get it at once.
   */
  mode?: 'broadcast' | 'queue';
  /** On a durable transport: how often a message is tried before it is a dead letter. Default: 5, and in queue mode 20. */
  attempts?: number;
  /**
   * Milliseconds before the second try. Each further wait is twice as long, up to a minute.
   * Default: 100, and in queue mode 1,000.
   */
  retryDelay?: number;
  /** In queue mode: milliseconds after which a message that no replica takes is a dead letter. Default: an hour. */
  unhandledTimeout?: number;
}

/** Options of `bridge` whose string types are `Name`. */
interface BridgeOptionsWith<Name extends string> extends BridgeOptions {
  /** The types that may leave or enter. No others do. */
  types: Readonly<Record<string, Class | Name | CrossingType<Class | Name>>> | readonly (Name | CrossingType<Name>)[];
}

type MessagesOn<Handle> = Handle extends Publisher<infer M> ? M : never;

type ListedTypes<Types> = Types extends readonly unknown[] ? Types : Types[keyof Types];

/** The bridge of a channel. `stats` and `deadLetters` need a durable transport that has a consumer's name. */
export interface ChannelBridge extends Bridge {
  /** Counts the messages of its consumer. */
  stats(): Promise<BridgeStats>;
  /** The messages that its consumer has given up on. */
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

/** Joins a channel to those that are bridged under the same topic. Only the listed types leave or enter. */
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
