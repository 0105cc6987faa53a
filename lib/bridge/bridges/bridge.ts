import { Access } from '../../../channels/access.js';
import { aHandle } from '../../../channels/handle.js';
import { notAllowed } from '../../../channels/member-access.js';
import { sources } from '../../../channels/sources.js';
import type { ChannelInfo } from '../../../channels/types.js';
import { aDelay, anId, aSize, check, checkOptions, oneOf, type Rule, type Rules } from '../../core/base/checks.js';
import { newId } from '../../core/base/ids.js';
import type { Id } from '../../core/base/types.js';
import { Group } from '../../core/subscribers/subscriber.js';
import { toSafeName } from '../../transports/common/names.js';
import type { Transport } from '../../transports/common/transport.js';
import { Link, linkRules, type Bridge, type LinkOptions } from '../link/link.js';
import { BRIDGE_FIELDS } from '../wire/envelope.js';
import { ChannelEnd } from './channel-end.js';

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
  /** On a durable transport: how often a message is tried before it is set aside. Default: 5. */
  attempts?: number;
  /** Milliseconds before the second try. Each further wait is twice as long, up to a minute. Default: 100. */
  retryDelay?: number;
}

const rules: Rules<BridgeOptions> = {
  ...linkRules,
  topic: anId,
  id: anId,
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
export async function bridge(channel: ChannelInfo, transport: Transport, options: BridgeOptions): Promise<Bridge> {
  const access = accessOf(channel);
  check('transport', transport, aTransport);
  const checked = checkOptions(options, rules);
  const { id = newId(), attempts = 5, retryDelay = 100, format } = checked;
  const topic = toSafeName("options.topic, or else the channel's id,", checked.topic ?? channel.id);
  const link = new Link(`The bridge of ${access.description}`, transport, checked, {
    knownFields: BRIDGE_FIELDS,
    format,
  });
  await link.open(topic, new ChannelEnd(access, link, new Group(id), { attempts, retryDelay }));
  return link.toBridge(true);
}

/** A view has its channel's rights for sending only, so it takes the handle itself. */
function accessOf(channel: ChannelInfo): Access {
  const source = sources.get(channel);
  if (source instanceof Access) source.checkOwner('bridge it');
  else if (channel?.kind === 'private')
    throw notAllowed(channel, 'only its owner may bridge it', "Pass the owner's handle.");
  return sources.get(check('channel', channel, aHandle)) as Access;
}
