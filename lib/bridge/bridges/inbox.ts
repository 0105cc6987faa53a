import { backoffDelay, now, startTimer } from '../../core/base/clock.js';
import { toErrorText } from '../../core/base/errors.js';
import type { Receipt } from '../../core/delivery/types.js';
import type { Claim } from '../../transports/common/transport.js';
import type { ChannelBridges } from './channel-bridges.js';

const POLL_MS = 20;
const WARN_AFTER_MS = 5000;

/** A message from a durable transport. */
export interface InboundMessage {
  readonly id: string;
  /** Why the channel cannot take it now, if it cannot. */
  obstacle(): string | undefined;
  deliver(): Promise<Receipt>;
}

/** How an inbox retries, and whom it tells. */
export interface InboxSettings {
  readonly attempts: number;
  readonly retryDelay: number;
  report(error: unknown): void;
  /** A message has waited for long. */
  warn(obstacle: string): void;
}

interface Entry {
  readonly inbound: InboundMessage;
  readonly claim: Claim;
  readonly order: number;
  readonly since: number;
  readonly settle: (done: boolean) => void;
  failures: number;
}

/**
 * Sees each message of a durable transport through: it waits until the channel can take it, is retried if it fails,
 * and is acknowledged when it was handled or set aside. The transport bounds how many are unacknowledged.
 */
export class Inbox {
  /** Those that wait for the channel, in the order that they came. */
  #waiting: Entry[] = [];
  readonly #unsettled = new Set<Entry>();
  readonly #timers = new Set<() => void>();
  #arrived = 0;
  #polling = false;
  #warned = false;
  #closed = false;

  constructor(
    readonly bridges: ChannelBridges,
    readonly settings: InboxSettings,
  ) {}

  /** A repeat, or the return of a message sent from here, is delivered only if the first was not handled. */
  take(inbound: InboundMessage, claim: Claim): void {
    const earlier = this.bridges.recall(inbound.id);
    if (earlier === true) return claim.acknowledge();
    const order = this.#arrived++;
    const work = (): Promise<boolean> =>
      new Promise((settle) => this.#line({ inbound, claim, order, since: now(), settle, failures: 0 }));
    const outcome = earlier ? earlier.then((done) => done || work()) : work();
    this.bridges.remember(inbound.id, outcome);
    void outcome.then((done) => done && !this.#closed && claim.acknowledge());
  }

  /** Sets aside what can never be delivered. Until that has worked, it stays unacknowledged. */
  setAside(claim: Claim, error: unknown, then = (): void => claim.acknowledge()): void {
    const { name, message } = toErrorText(error);
    claim.setAside(`${name}: ${message}`.slice(0, 1000)).then(
      () => this.#closed || then(),
      (trouble: unknown) => {
        if (this.#closed) return;
        this.settings.report(trouble);
        this.#later(1000, () => this.setAside(claim, error, then));
      },
    );
  }

  /** What has not been acknowledged by now is left to the transport, to deliver again. */
  close(): void {
    this.#closed = true;
    for (const cancel of this.#timers) cancel();
    for (const entry of this.#unsettled) this.#settle(entry, false);
    this.#waiting = [];
  }

  #line(entry: Entry): void {
    if (this.#closed) return this.#settle(entry, false);
    this.#unsettled.add(entry);
    this.#waiting.splice(this.#waiting.findLastIndex(({ order }) => order < entry.order) + 1, 0, entry);
    this.#release();
  }

  #release(): void {
    this.#waiting = this.#waiting.filter((entry) => !this.#closed && !this.#attempt(entry));
    if (this.#waiting.length === 0 || this.#polling) return;
    this.#polling = true;
    this.#later(POLL_MS, () => {
      this.#polling = false;
      this.#release();
    });
  }

  /** Returns false if the channel cannot take it now. */
  #attempt(entry: Entry): boolean {
    const obstacle = entry.inbound.obstacle();
    if (obstacle !== undefined) {
      if (!this.#warned && now() - entry.since > WARN_AFTER_MS) {
        this.#warned = true;
        this.settings.warn(obstacle);
      }
      return false;
    }
    entry.inbound.deliver().then(
      ({ status, delivered, failed, errors }) => {
        // With no call made, its recipients may have left, or paused, while its job waited.
        const missed = status === 'halted' || (delivered + failed === 0 && entry.inbound.obstacle() !== undefined);
        if (missed) this.#line(entry);
        else if (failed > 0) this.#retry(entry, errors[0]);
        else this.#settle(entry, true);
      },
      (error: unknown) => {
        this.settings.report(error);
        this.#retry(entry, error);
      },
    );
    return true;
  }

  #retry(entry: Entry, error: unknown): void {
    if (this.#closed) return;
    const { attempts, retryDelay } = this.settings;
    if (++entry.failures < attempts) {
      return this.#later(backoffDelay(retryDelay, entry.failures), () => this.#line(entry));
    }
    this.setAside(entry.claim, error, () => {
      this.#settle(entry, true);
      this.bridges.forget(entry.inbound.id); // It may be sent again once the fault is mended.
    });
  }

  #settle(entry: Entry, done: boolean): void {
    this.#unsettled.delete(entry);
    entry.settle(done);
  }

  #later(delay: number, task: () => void): void {
    const cancel = startTimer(delay, () => (this.#timers.delete(cancel), task()), false);
    this.#timers.add(cancel);
  }
}
