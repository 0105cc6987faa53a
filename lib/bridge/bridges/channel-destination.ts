import type { Access } from '../../../channels/access.js';
import { describe } from '../../core/base/checks.js';
import type { Id } from '../../core/base/types.js';
import type { BridgeSender } from '../../core/channel/bridge-senders.js';
import type { SendOptions } from '../../core/delivery/delivery.js';
import { reportFailure } from '../../core/delivery/failures.js';
import type { Job } from '../../core/delivery/job.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { TrackedWait, Wait } from '../../core/delivery/waits.js';
import type { RoutingKey } from '../../core/message/routing-key.js';
import { runOutsideTasks } from '../../core/pool/current-task.js';
import { hasLiveSubscriber } from '../../core/subscribers/routing/routes.js';
import { Group } from '../../core/subscribers/subscriber.js';
import type { Destination, Obstacle } from '../durable/destination.js';
import { hasTaker } from '../durable/queue/takers.js';
import type { Link } from '../link/link.js';
import type { Arrival } from '../wire/codec.js';
import { addCarried, type Envelope } from '../wire/envelope.js';
import type { ChannelBridges } from './channel-bridges.js';

const NO_ORIGINS: readonly string[] = [];
const ONLY_WATCHED = ': waitFor(), messages() and monitors only watch jobs';

/** Puts the messages that one bridge brings in on its channel. */
export class ChannelDestination implements Destination {
  /** The member that sends what comes in. */
  readonly #member: Group;

  constructor(
    readonly access: Access,
    readonly link: Link,
    readonly bridges: ChannelBridges,
    /** The same bridge's way out, which its own arrivals must not take. */
    readonly sender: BridgeSender,
    id: Id,
  ) {
    this.#member = new Group(id);
  }

  get description(): string {
    return this.link.description;
  }

  get isOpen(): boolean {
    return this.access.channel.state === 'open' && this.access.engine.pool.state === 'open';
  }

  get hasRoom(): boolean {
    return this.access.channel.state === 'open' && this.access.engine.pool.hasRoom;
  }

  lists({ type }: Envelope): boolean {
    // One with no type at all is not another replica's business either: decoding refuses it.
    if (type === undefined) return true;
    const entry = this.link.codec.types.named(type);
    return entry !== undefined && entry.direction !== 'out';
  }

  decode(envelope: Envelope): Arrival {
    return this.link.codec.decodeMessage(envelope);
  }

  obstacleTo(key: RoutingKey, envelope: Envelope): Obstacle | undefined {
    const { registry } = this.access.channel;
    const { type = '', to, except } = envelope;
    const { bindings } = registry.route(key, { to, except });
    for (const { subscriber } of bindings)
      if (subscriber.control?.intercept) return { cause: subscriber, isPause: true, text: 'a subscriber is paused' };
    const isQueue = this.sender.isExclusive;
    if (isQueue ? hasTaker(bindings) : hasLiveSubscriber(bindings) || this.#isPassedOn(key)) return undefined;
    const ofType = registry.routes.find(key.prototype, key.name).bindings;
    const isListenedTo = hasLiveSubscriber(ofType);
    // Outside a queue, every consumer has its own copy, and this one's is for nobody.
    if (!isQueue && isListenedTo) return undefined;
    if (hasTaker(ofType)) {
      const text = to
        ? `no handler of ${describe(type)} has an id among ${describe(to)}`
        : 'except names all its handlers';
      return { cause: type, isPause: false, text };
    }
    const advice = isQueue ? (isListenedTo ? ONLY_WATCHED : '') : ". Add one, or list the type with direction: 'out'";
    return { cause: type, isPause: false, lacksHandler: true, text: `no handler takes ${describe(type)}${advice}` };
  }

  takesJobsOf({ prototype, name }: RoutingKey): boolean {
    return hasTaker(this.access.channel.registry.routes.find(prototype, name).bindings);
  }

  addJob(envelope: Envelope, arrival: Arrival, added?: SendOptions): Job {
    // Sent outside all tasks, it is no nested job, and so comes as the job itself.
    return runOutsideTasks(() => this.send(envelope, arrival, added)) as Job;
  }

  /** Throws if the channel or the pool refuses it. */
  send(envelope: Envelope, { message, key }: Arrival, added?: SendOptions): Job | Promise<Receipt> {
    const { channel } = this.access;
    const { id, origin, via = NO_ORIGINS } = envelope;
    const options = {
      replyCollector: added?.replyCollector,
      signal: added?.signal,
      onPassedOver: added?.onPassedOver,
      flow: this.link.codec.decodeFlow(envelope),
      trace: { id, origin, via, from: this.sender },
      routingKey: key,
      isolatesFailures: true,
    };
    channel.checkOpen();
    return channel.addJob(
      message,
      addCarried(options, envelope),
      channel.isPrivate ? this.#member : undefined,
      undefined,
    );
  }

  track(wait: Wait): TrackedWait {
    return this.access.track(wait);
  }

  report(error: unknown): void {
    reportFailure(this.access.channel, error, { subscriberId: this.#member.id });
  }

  /** Whether another bridge of the channel takes it further. */
  #isPassedOn(key: RoutingKey): boolean {
    for (const link of this.bridges.links) if (link !== this.link && link.codec.types.sends(key)) return true;
    return false;
  }
}
