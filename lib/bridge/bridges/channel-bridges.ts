import { newId } from '../../core/base/ids.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { ChannelCore } from '../../core/channel/channel-core.js';
import { mergeOptions, type Delivery, type SendOptions } from '../../core/delivery/delivery.js';
import { Job } from '../../core/delivery/job.js';
import type { Receipt } from '../../core/delivery/types.js';
import { SeenMessages } from '../durable/seen-messages.js';
import type { Link } from '../link/link.js';
import { isHandled, SynchronousOutcome } from './handling-outcome.js';

const ofChannel = new WeakMap<ChannelCore, ChannelBridges>();

/** Where a message that crosses bridges has been. */
export interface BridgeTrace {
  readonly id: string;
  /** The channel end that first sent it, and those that have passed it on. */
  readonly origin: string;
  readonly via: readonly string[];
  /** The sender of the bridge that it came by. */
  readonly from?: BridgeSender;
}

export function traceOf({ trace }: SendOptions): BridgeTrace | undefined {
  return trace as BridgeTrace | undefined;
}

/** False for a message that is for this channel alone or for nobody, and for a job that would go from queue to queue. */
export function mayLeave(sender: BridgeSender, options: SendOptions): boolean {
  if (options.only || options.to?.length === 0) return false;
  return !sender.isExclusive || traceOf(options)?.from?.isExclusive !== true;
}

/** What all bridges of one channel share: its name towards others, and the messages that it has seen. */
export class ChannelBridges {
  readonly origin: string = newId();
  readonly links = new Set<Link>();
  readonly seen = new SeenMessages();
  /** The origin of what goes into a queue. It has not been on this channel yet, so it is passed on like any other's. */
  readonly #queueOrigin = newId();
  #sent = 0;

  static join(channel: ChannelCore, link: Link): ChannelBridges {
    const known = ofChannel.get(channel);
    // With its last bridge it forgets all, so that a new bridge can replay old messages.
    const bridges = known?.links.size ? known : new ChannelBridges();
    ofChannel.set(channel, bridges);
    bridges.links.add(link);
    return bridges;
  }

  /** The trace of a message that is about to leave. One that starts here gets its id. */
  traceForSending(delivery: Delivery, isQueued: boolean): BridgeTrace {
    const known = traceOf(delivery.options);
    if (known) return known;
    const origin = isQueued ? this.#queueOrigin : this.origin;
    const trace = { id: `${origin}.${this.#sent++}`, origin, via: [] };
    const { job, options, route } = delivery;
    const isFollowed = route.bindings.length > 0 && this.#isDurable();
    const callWatcher = isFollowed && !job ? new SynchronousOutcome(delivery, this.#follow(trace.id)) : undefined;
    delivery.options = mergeOptions(options, { trace, callWatcher });
    if (isFollowed && job) this.#followJob(trace.id, job);
    return trace;
  }

  /** Notes a message that has come by a transport that is not durable. */
  arrived(id: string, job: Job | Promise<Receipt>): void {
    if (job instanceof Job && this.#isDurable()) this.#followJob(id, job);
    else this.seen.remember(id, true);
  }

  /** A durable transport brings a message back to its sender, who may acknowledge it only once it is handled. */
  #isDurable(): boolean {
    for (const { transport } of this.links) if (transport.reach === 'durable') return true;
    return false;
  }

  #follow(id: string): (isHandled: boolean) => void {
    const outcome = this.seen.begin(id);
    return (isDone) => this.seen.settle(id, outcome, isDone);
  }

  #followJob(id: string, job: Job): void {
    const settle = this.#follow(id);
    job.onOutcome((outcome) => {
      // The error is thrown to the sender, through a promise of its own.
      if (outcome instanceof Promise) outcome.catch(() => {});
      settle(isHandled(job.delivery));
    });
  }
}
