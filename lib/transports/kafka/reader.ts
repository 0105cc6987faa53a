import { startTimer } from '../../core/base/clock.js';
import type { Receiver } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import { Window } from '../common/window.js';
import type { KafkaBatch, KafkaConsumer, KafkaMessage } from './client.js';

const COMMIT_MS = 100;
const HEARTBEAT_MS = 500;

interface ReaderSettings {
  readonly topic: string;
  readonly prefetch: number;
  readonly prefetchBytes: number;
  setAside(message: KafkaMessage, reason: string): Promise<void>;
}

/** How far one partition has been read. */
interface Progress {
  /** The offsets that are not acknowledged, lowest first. */
  readonly open: Set<string>;
  last: string;
  committed?: string;
}

/** Hands on as many messages as there is room for, and commits each partition up to its first that is still open. */
export class KafkaReader {
  readonly #window: Window<KafkaMessage>;
  readonly #partitions = new Map<number, Progress>();
  #cancelCommit: (() => void) | undefined;
  #committing: Promise<void> = Promise.resolve();
  #closed = false;

  constructor(
    readonly consumer: KafkaConsumer,
    readonly receiver: Receiver,
    readonly settings: ReaderSettings,
  ) {
    this.#window = new Window(settings);
  }

  async start(): Promise<void> {
    const { consumer, receiver } = this;
    let fatal: Error | undefined;
    consumer.on?.('consumer.crash', ({ payload: { error, restart } }) => {
      receiver.report(error);
      if (restart) return;
      fatal = error;
      receiver.closed();
    });
    await consumer.connect();
    await consumer.subscribe({ topics: [this.settings.topic], fromBeginning: true });
    await consumer.run({ autoCommit: false, eachBatchAutoResolve: false, eachBatch: (batch) => this.#read(batch) });
    if (fatal) throw fatal;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelCommit?.();
    this.#window.wake();
    await this.#commit();
    await this.consumer.disconnect();
  }

  /** It does not wait for the handlers, so a message that is being retried holds up none behind it. */
  async #read(payload: KafkaBatch): Promise<void> {
    const { partition, messages } = payload.batch;
    let progress = this.#partitions.get(partition);
    // After a rebalance a partition is read again from what was committed.
    if (progress && messages[0] && BigInt(messages[0].offset) <= BigInt(progress.last)) progress = undefined;
    let handed: string | undefined;
    try {
      for (const message of messages) {
        while (this.#window.room <= 0 && !this.#closed) {
          await this.#window.sleep(HEARTBEAT_MS);
          await payload.heartbeat();
        }
        if (this.#closed) return;
        if (!progress) this.#partitions.set(partition, (progress = { open: new Set(), last: message.offset }));
        this.#hand(message, progress);
        handed = message.offset;
      }
    } finally {
      // This only says where to fetch next.
      if (handed !== undefined) payload.resolveOffset(handed);
    }
  }

  #hand(message: KafkaMessage, progress: Progress): void {
    this.#window.hold(message, message.value?.length ?? 0);
    progress.open.add((progress.last = message.offset));
    handOver(this.receiver, message.value ?? new Uint8Array(), {
      acknowledge: () => {
        progress.open.delete(message.offset);
        this.#window.release(message);
        this.#planCommit();
      },
      setAside: (reason) => this.settings.setAside(message, reason),
    });
  }

  #planCommit(): void {
    if (this.#closed) return;
    this.#cancelCommit ??= startTimer(COMMIT_MS, () => {
      void this.#commit().then((complete) => {
        this.#cancelCommit = undefined;
        if (!complete) this.#planCommit();
      });
    });
  }

  /** Resolves with whether all that was acknowledged is committed. */
  async #commit(): Promise<boolean> {
    await (this.#committing = this.#committing.then(async () => {
      const due = this.#uncommitted();
      if (due.length === 0) return;
      try {
        const { topic } = this.settings;
        await this.consumer.commitOffsets(due.map(({ partition, offset }) => ({ topic, partition, offset })));
        for (const { progress, offset } of due) progress.committed = offset;
      } catch (error) {
        // One that fails in a rebalance is tried again, and at worst messages are repeated.
        if (!/REBALANCE|GENERATION|MEMBER/.test(String((error as { type?: unknown }).type)))
          this.receiver.report(error);
      }
    }));
    return this.#uncommitted().length === 0;
  }

  #uncommitted(): { partition: number; offset: string; progress: Progress }[] {
    return [...this.#partitions].flatMap(([partition, progress]) => {
      const [offset = String(BigInt(progress.last) + 1n)] = progress.open;
      return offset === progress.committed ? [] : [{ partition, offset, progress }];
    });
  }
}
