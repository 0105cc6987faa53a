import type { ChannelCore } from '../../core/channel-core.js';
import { amend, type Delivery, type Journey } from '../../core/delivery.js';
import { newId } from '../../core/ids.js';
import type { Receipt } from '../../core/types.js';
import type { Link } from '../link/link.js';

/** It remembers from this many messages to twice as many. */
const GENERATION = 100_000;

const junctions = new WeakMap<ChannelCore, Junction>();

/** Whether a message has been dealt with here: `true`, or a promise while that is open. */
export type Outcome = true | Promise<boolean>;

/** What all bridges of one channel share: its name towards others, and the messages that it has seen. */
export class Junction {
  readonly origin: string = newId();
  readonly links = new Set<Link>();
  #recent = new Map<string, Outcome>();
  #older = new Map<string, Outcome>();
  #sent = 0;

  static join(channel: ChannelCore, link: Link): Junction {
    const known = junctions.get(channel);
    // With its last bridge it forgets all, so that a new bridge can replay old messages.
    const junction = known?.links.size ? known : new Junction();
    junctions.set(channel, junction);
    junction.links.add(link);
    return junction;
  }

  /** The journey of a message that is about to leave. One that starts here gets its id. */
  depart(delivery: Delivery): Journey {
    let { journey } = delivery.terms;
    if (!journey) {
      journey = { id: `${this.origin}.${this.#sent++}`, origin: this.origin, via: [] };
      delivery.terms = amend(delivery.terms, { journey });
      if (this.#isDurable()) this.remember(journey.id, outcomeOf(delivery));
    }
    return journey;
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
  const receipt = delivery.job?.promise ?? Promise.resolve().then(() => delivery.receipt());
  return receipt.then(isHandled, () => false);
}

/** An aborted job counts as handled: its sender has called it off. */
function isHandled({ status, delivered, failed }: Receipt): boolean {
  return status === 'aborted' || (status !== 'halted' && failed === 0 && delivered > 0);
}
