import { nextTurn, now } from '../../core/base/clock.js';
import { TransportError } from '../../core/base/errors.js';
import { newId } from '../../core/base/ids.js';
import { DEFAULT_MAX_BYTES } from '../common/options.js';
import type { Receiver } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import type { WindowSize } from '../common/window.js';
import { BlockingRead, type ReadReply } from './blocking-read.js';
import { Claims, type Updates } from './claims.js';
import { whenReady } from './client.js';
import { GATHER_MS, Gathering } from './gathering.js';
import type { Delivery, ExchangeReply, Group } from './group.js';
import type { ExchangeOutcome, ExchangeRequest } from './scripts/exchange.js';
import { Timers } from './timers.js';

const RETRY_MS = 200;
const QUIET_MS = 5000;
const LONGEST_CHECK_INTERVAL_MS = 5000;
/** A blocking read that has not ended so long after it was told to is on a dead connection. */
const SILENT_READ_MS = 5000;
/** Each exchange is a write to disk. So while messages come one by one, they are acknowledged at most this often. */
const ACKNOWLEDGEMENT_INTERVAL_MS = 25;
/** A large `prefetch` is taken in halves, so that the server reads one half while the other is handled. */
const SMALLEST_HALF = 64;
const RECONNECT_AT_CLOSE_MS = 2000;

type TimerName = 'check' | 'due' | 'retry' | 'acknowledge' | 'gather' | 'silence';

/** Checked options of a consumer. */
export interface ReaderSettings extends WindowSize {
  readonly ackWait: number;
  readonly keepAcknowledged: number;
}

/**
 * One member of a consumer group. It takes messages by the exchange script while there is a backlog, and by a blocking
 * read when there is none: never by both at once. Now and then, and after any trouble, an exchange is also a check,
 * which compares what the member holds with the server's record.
 */
export class Reader {
  readonly #member = newId();
  readonly #maxBytes: number;
  readonly #largestTake: number;
  readonly #claims: Claims;
  readonly #blockingRead: BlockingRead;
  readonly #gathering = new Gathering();
  readonly #timers = new Timers<TimerName>(() => this.#scheduleStep());
  #exchanging: Promise<void> | undefined;
  /** What is bringing messages now. A read is `'ending'` once the server has been told to end it. */
  #source: 'exchange' | 'read' | 'ending' | undefined;
  #hasStarted = false;
  #isTaking = false;
  #isCheckDue = false;
  #hasBacklog = true;
  #dueFirst = false;
  #isStepScheduled = false;
  #hasReadFailed = false;
  #lastTroubleAt = -Infinity;
  #isClosed = false;
  /** After an outage all leases have run out, so the other members get time to renew theirs. */
  #takesOverFrom = 0;

  constructor(
    readonly group: Group,
    readonly receiver: Receiver,
    readonly settings: ReaderSettings,
  ) {
    this.#maxBytes = receiver.maxBytes ?? DEFAULT_MAX_BYTES;
    this.#largestTake = Math.max(Math.ceil(settings.prefetch / 2), Math.min(settings.prefetch, SMALLEST_HALF));
    this.#claims = new Claims(settings, () => this.#scheduleStep());
    this.#blockingRead = new BlockingRead(group, this.#member);
  }

  pause(): void {
    if (!this.#isTaking) return;
    this.#isTaking = false;
    this.#check();
  }

  resume(): void {
    if (this.#isTaking || this.#isClosed) return;
    this.#isTaking = this.#hasStarted = true;
    this.#check();
  }

  /** The client has lost or regained its connection. It may have run a script twice, and passed on one reply. */
  noteConnectionChange(): void {
    this.#takesOverFrom = now() + this.settings.ackWait;
    if (this.#hasStarted) this.#check();
  }

  /** Passes on the acknowledgements, gives back the rest, and leaves the group. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#timers.close();
    this.#blockingRead.dropConnection();
    if (!this.#hasStarted || this.group.client.status === 'end') return;
    await whenReady(this.group.client, RECONNECT_AT_CLOSE_MS);
    await this.#exchanging;
    const updates = this.#claims.takeUpdates();
    const reply = await this.group.exchange({ ...this.#toRequest(updates), held: [], leaves: true });
    this.#claims.confirm(updates, reply!.outcome);
  }

  #check(): void {
    this.#isCheckDue = true;
    if (this.#source === 'ending') this.#source = 'read'; // The lease is renewed even if the read hangs.
    this.#scheduleStep();
    const interval = Math.min(this.settings.ackWait / 3, LONGEST_CHECK_INTERVAL_MS);
    this.#timers.set('check', interval, () => this.#check());
  }

  /** The turn in between lets quick handlers finish, so that one exchange serves many. */
  #scheduleStep(): void {
    if (this.#isStepScheduled) return;
    this.#isStepScheduled = true;
    nextTurn(() => ((this.#isStepScheduled = false), this.#step()));
  }

  /** Starts whichever of an exchange and a blocking read is called for. */
  #step(): void {
    if (this.#isClosed || this.#timers.has('retry')) return;
    const { window, unconfirmedCount, hasChanges } = this.#claims;
    const hasRoom = this.#isTaking && window.room > 0;
    if (hasRoom && !this.#isWaiting && !this.#hasBacklog && !this.#isCheckDue) this.#waitForMessages();
    if (this.#exchanging) return;

    const needsScript = this.#isCheckDue || (hasRoom && this.#hasBacklog);
    const isAcknowledging = unconfirmedCount > 0 && !(this.#isWaiting && this.#timers.has('acknowledge'));
    if (hasChanges || isAcknowledging || (needsScript && this.#source !== 'ending')) {
      this.#exchanging = this.#exchange(needsScript);
    }
  }

  get #isWaiting(): boolean {
    return this.#source !== undefined || this.#timers.has('gather');
  }

  #waitForMessages(): void {
    const { window, unconfirmedCount } = this.#claims;
    const count = Math.min(window.room - unconfirmedCount, Math.ceil(window.byteRoom / this.#maxBytes));
    if (count <= 0) this.#hasBacklog = true;
    else if (this.#gathering.isOn) this.#timers.set('gather', GATHER_MS, () => (this.#hasBacklog = true));
    else void this.#read(count);
  }

  async #exchange(needsScript: boolean): Promise<void> {
    const updates = this.#claims.takeUpdates();
    const request = { ...this.#toRequest(updates), ...(needsScript && this.#planTaking()) };
    if (updates.acknowledged.length > 0) this.#timers.set('acknowledge', ACKNOWLEDGEMENT_INTERVAL_MS);
    let reply: ExchangeReply | undefined;
    try {
      reply = await this.group.exchange(request);
      if (reply) {
        this.#accept(request, updates, reply.outcome);
        if (request.take) this.#gathering.noteTake(reply.deliveries.length, reply.outcome.hasMore);
      } else {
        this.#claims.requeue(updates);
        this.#isCheckDue = true;
      }
    } catch (error) {
      this.#claims.fail(updates, error);
      this.#takesOverFrom = now() + this.settings.ackWait;
      this.#retryLater(error);
    }
    if (this.#source === 'exchange') this.#source = undefined;
    this.#exchanging = undefined;
    this.#handOver(reply?.deliveries);
  }

  #toRequest({ acknowledged, queued }: Updates): ExchangeRequest {
    const { ackWait, keepAcknowledged } = this.settings;
    return {
      member: this.#member,
      ackWait,
      keepAcknowledged: Math.min(keepAcknowledged, Number.MAX_SAFE_INTEGER),
      acknowledged,
      changes: queued.map(({ change }) => change),
      takesOver: this.#isTaking && !this.#isClosed && now() >= this.#takesOverFrom,
    };
  }

  /** The part of a request that checks and takes. While a blocking read is under way, it only ends that. */
  #planTaking(): Partial<ExchangeRequest> {
    if (this.#source) {
      this.#source = 'ending';
      if (!this.#timers.has('silence'))
        this.#timers.set('silence', SILENT_READ_MS, () => this.#blockingRead.dropConnection());
      return { endsRead: true };
    }
    const { window } = this.#claims;
    const held = this.#isCheckDue ? window.held().map(({ id }) => id) : undefined;
    // The server may not have noticed yet that the connection of a failed read is dead.
    const endsRead = this.#hasReadFailed;
    this.#source = 'exchange';
    this.#isCheckDue = this.#hasReadFailed = false;
    this.#hasBacklog = true;
    if (!this.#isTaking || window.room === 0) return { held, endsRead, isTaking: this.#isTaking };
    const dueFirst = (this.#dueFirst = !this.#dueFirst);
    const take = {
      count: Math.min(window.room, this.#largestTake),
      bytes: window.byteRoom,
      maxBytes: this.#maxBytes,
      dueFirst,
    };
    return { held, endsRead, isTaking: true, take };
  }

  #accept(request: ExchangeRequest, updates: Updates, outcome: ExchangeOutcome): void {
    const lost = this.#claims.confirm(updates, outcome);
    if (this.#isClosed) return;
    if (request.take) this.#hasBacklog = outcome.hasMore;
    if (outcome.dueIn === 0) this.#hasBacklog = true;
    else this.#timers.set('due', outcome.dueIn ?? Infinity, () => (this.#hasBacklog = true));

    const { name } = this.group;
    if (outcome.wasGroupMissing) {
      const what = `The consumer group ${name} was deleted, or Redis has lost its data. The group was created again`;
      this.receiver.report(new TransportError(`${what}, and gets what the stream still has.`));
    }
    for (const claim of lost) void this.receiver.takeBack?.(claim);
  }

  async #read(count: number): Promise<void> {
    this.#source = 'read';
    const startedAt = now();
    let reply: ReadReply | undefined;
    try {
      reply = await this.#blockingRead.read(count);
    } catch (error) {
      this.#hasReadFailed = true;
      this.#retryLater(error);
    }
    this.#source = undefined;
    this.#timers.clear('silence');
    if (!reply) this.#isCheckDue = true;
    else if (reply.wasWoken || reply.deliveries.length === count) this.#hasBacklog = true;
    else this.#gathering.noteRead(now() - startedAt);
    this.#handOver(reply?.deliveries);
  }

  /** Asks for more first if there is room, so that the server works while this process does. */
  #handOver(deliveries: Delivery[] = []): void {
    if (this.#isClosed) return;
    const claims = deliveries.map((delivery) => this.#claims.hold(delivery));
    if (claims.length > 0 && (!this.#hasBacklog || this.#claims.window.room >= this.#largestTake)) this.#step();
    else this.#scheduleStep();
    deliveries.forEach(({ bytes }, index) => handOver(this.receiver, bytes, claims[index]));
  }

  /** Trouble that goes on is reported once. */
  #retryLater(error: unknown): void {
    if (this.#isClosed) return;
    if (now() - this.#lastTroubleAt > QUIET_MS && this.group.client.status !== 'end') this.receiver.report(error);
    this.#lastTroubleAt = now();
    this.#timers.set('retry', RETRY_MS);
    this.#isCheckDue = true;
  }
}
