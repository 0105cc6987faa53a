import { nextTurn } from '../../core/base/clock.js';
import type { Receiver } from '../common/transport.js';
import { Window } from '../common/window.js';
import type { Claims, Row } from './claims.js';

/** How often an idle consumer looks for what other connections have written. */
const POLL_MS = 20;
const RETRY_MS = 500;

/** Claims as many messages as there is room for, and renews its claims while it holds them. */
export class JournalReader {
  readonly #window: Window<number>;
  #done: number[] = [];
  #renewAt = 0;
  #closed = false;

  constructor(
    readonly claims: Claims,
    readonly receiver: Receiver,
    readonly settings: { readonly prefetch: number; readonly prefetchBytes: number; readonly ackWait: number },
  ) {
    this.#window = new Window(settings);
    void this.#read();
  }

  /** Looks for new messages now. */
  wake(): void {
    this.#window.wake();
  }

  /** What it still holds is free for others at once. */
  close(): void {
    this.#closed = true;
    this.wake();
    this.claims.exchange(this.#done, 0, 0);
    this.claims.renew(0);
  }

  async #read(): Promise<void> {
    for (let troubled = false; ;) {
      await new Promise<void>(nextTurn); // Lets quick handlers finish, so that one transaction serves many.
      if (this.#closed) return;
      try {
        const rows = this.#step();
        troubled = false;
        for (const row of rows) this.#hand(row);
        if (rows.length === 0) await this.#window.sleep(POLL_MS);
      } catch (error) {
        if (!troubled) this.receiver.report(error);
        troubled = true;
        await this.#window.sleep(RETRY_MS);
      }
    }
  }

  #step(): Row[] {
    const { room, heldCount } = this.#window;
    const { ackWait } = this.settings;
    const time = Date.now();
    if (time >= this.#renewAt || this.#renewAt > time + ackWait) {
      if (heldCount > 0) this.claims.renew(time + ackWait);
      this.#renewAt = time + ackWait / 3;
    }
    if (this.#done.length === 0 && (room === 0 || !this.claims.hasWork())) return [];
    const rows = this.claims.exchange(this.#done, room, time + ackWait);
    this.#done = [];
    return rows;
  }

  #hand({ position, envelope }: Row): void {
    this.#window.hold(position, envelope.length);
    this.receiver.receive(envelope, {
      acknowledge: () => {
        this.#done.push(position);
        this.#window.release(position);
      },
      setAside: async (reason) => this.claims.setAside(position, reason),
    });
  }
}
