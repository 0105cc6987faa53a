import type { Access } from '../../../channels/access.js';
import type { BaseChannel } from '../../../channels/base-channel.js';
import { sources } from '../../../channels/sources.js';
import type { BroadcastCenter } from '../../center.js';
import type { Engine } from '../../core/channel/engine.js';
import { ChannelMonitor, type RecordListener } from './channel-monitor.js';
import { MessageCounts } from './message-counts.js';
import { MessageLog } from './message-log.js';
import type { MessageRecord, Outcome } from './message-record.js';

export interface WatchedChannel {
  readonly channel: BaseChannel;
  readonly channelCounts: MessageCounts;
  readonly stopWatching: () => void;
}

const recordersOfCenters = new WeakMap<Engine, Set<Recorder>>();

export function channelBehind(handle: object): BaseChannel {
  return (sources.get(handle) as Access).channel;
}

/** All that one inspector knows of a center. It holds channels and no handles, since an owner's handle keeps its owner alive. */
export class Recorder {
  readonly engine: Engine;
  readonly messageLog: MessageLog;
  readonly totalCounts = new MessageCounts();
  readonly #watched = new Map<BaseChannel, WatchedChannel>();
  #pruneAt = 0;

  constructor(center: BroadcastCenter, maxMessages: number) {
    this.engine = channelBehind(center.defaultChannel).engine;
    this.messageLog = new MessageLog(maxMessages);
    for (const { id, kind } of center.inspect().channels) {
      if (kind !== 'private') this.watchChannel(channelBehind(center.getChannel(id)!));
    }
    const recorders = recordersOfCenters.get(this.engine) ?? new Set();
    recordersOfCenters.set(this.engine, recorders.add(this));
    this.engine.onPublicChannel = watchNewChannel;
  }

  watchChannel(channel: BaseChannel): void {
    if (this.#watched.has(channel) || channel.state === 'terminated') return;
    // Channels can come and go faster than the panel asks for them.
    if (this.#watched.size >= this.#pruneAt) this.#pruneAt = 2 * this.watchedChannels().length + 16;
    const channelCounts = new MessageCounts();
    const listener = new CountingListener(this.messageLog, [channelCounts, this.totalCounts]);
    this.#watched.set(channel, { channel, channelCounts, stopWatching: ChannelMonitor.listenTo(channel, listener) });
  }

  /** Forgets the terminated channels. Their monitors stay, since a handler that still runs there can still fail. */
  watchedChannels(): WatchedChannel[] {
    for (const channel of this.#watched.keys()) if (channel.state === 'terminated') this.#watched.delete(channel);
    return [...this.#watched.values()];
  }

  stopRecording(): void {
    const recorders = recordersOfCenters.get(this.engine)!;
    recorders.delete(this);
    if (recorders.size === 0) this.engine.onPublicChannel = undefined;
    for (const { stopWatching } of this.#watched.values()) stopWatching();
    this.#watched.clear();
    this.messageLog.stopRecording();
  }
}

function watchNewChannel(handle: object): void {
  const channel = channelBehind(handle);
  for (const recorder of recordersOfCenters.get(channel.engine)!) recorder.watchChannel(channel);
}

/** Each record holds its listeners, so a listener must not hold its channel. */
class CountingListener implements RecordListener {
  constructor(
    private readonly messageLog: MessageLog,
    private readonly allCounts: readonly MessageCounts[],
  ) {}

  addRecord(record: MessageRecord): void {
    this.messageLog.addRecord(record);
    for (const counts of this.allCounts) counts.countRecord(record);
  }

  countChange(from: Outcome, to: Outcome): void {
    for (const counts of this.allCounts) counts.countChange(from, to);
  }

  countUnfinished(change: 1 | -1): void {
    for (const counts of this.allCounts) counts.countUnfinished(change);
  }
}
