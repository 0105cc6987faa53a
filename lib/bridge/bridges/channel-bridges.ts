import { newId } from '../../core/base/ids.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { ChannelCore } from '../../core/channel/channel-core.js';
import { mergeOptions, type Delivery } from '../../core/delivery/delivery.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Link } from '../link/link.js';

/** It remembers from this many messages to twice as many. */
const GENERATION = 100_000;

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

export function traceOf({ options }: Delivery): BridgeTrace | undefined {
  return options.trace as BridgeTrace | undefined;
}

/** Whether a message has been dealt with here: `true`, or a promise while that is open. */
export type Outcome = true | Promise<boolean>;

/** What all bridges of one channel share: its name towards others, and the messages that it has seen. */
export class ChannelBridges {
  readonly origin: string = newId();
  readonly links = new Set<Link>();
  #recent = new Map<string, Outcome>();
  #older = new Map<string, Outcome>();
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
  traceForSending(delivery: Delivery): BridgeTrace {
    let trace = traceOf(delivery);
    if (!trace) {
      trace = { id: `${this.origin}.${this.#sent++}`, origin: this.origin, via: [] };
      delivery.options = mergeOptions(delivery.options, { trace });
      if (this.#isDurable()) this.remember(trace.id, outcomeOf(delivery));
    }
    return trace;
  }

  /** Notes a message that has come by a transport that is not durable. */
  arrived(id: string, receipt: Promise<Receipt>): void {
    this.remember(id, this.#isDurable() ? receipt.then(isHandled) : true);
  }

  recall(id: string): Outcome | undefined {
    return this.#recent.get(id) ?? this.#older.get(id);
  }

  remember(id: string, outcome: Outcome): void {
    if (this.#recent.size >= GENERATION) [this.#older, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(id, outcome);
  }

  forget(id: string): void {
    this.#recent.delete(id);
    this.#older.delete(id);
  }

  /** A durable transport brings a message back to its sender, who may acknowledge it only once it is handled. */
  #isDurable(): boolean {
    for (const { transport } of this.links) if (transport.reach === 'durable') return true;
    return false;
  }
}

function outcomeOf(delivery: Delivery): Promise<boolean> {
  const receipt = delivery.job?.whenSettled() ?? Promise.resolve().then(() => delivery.receipt());
  return receipt.then(isHandled, () => false);
}

/** An aborted job counts as handled: its sender has called it off. */
function isHandled({ status, delivered, failed }: Receipt): boolean {
  return status === 'aborted' || (status !== 'halted' && failed === 0 && delivered > 0);
}
