import type { QueueClaim } from '../../common/transport.js';
import type { KafkaMessage } from '../clients/shapes.js';
import { detach } from '../records.js';
import type { State } from './commit-metadata.js';
import type { Partition } from './partition.js';

/** A fetched message, from the time that it waits in its partition's buffer. It is handed to the bridge at most once. */
export class KafkaClaim implements QueueClaim {
  /** `'D'` once this claim has ended, in whichever way. */
  state: State;

  constructor(
    readonly partition: Partition,
    readonly offset: number,
    public message: KafkaMessage,
    public progress: string | undefined,
    readonly wasInterrupted: boolean,
  ) {
    this.state = wasInterrupted ? 'I' : 'W';
  }

  get bytes(): number {
    return this.message.value?.length ?? 0;
  }

  get #isHeld(): boolean {
    return this.state === 'H' && !this.partition.isLost;
  }

  acknowledge(): void {
    if (this.#end()) this.partition.finish(this);
  }

  release(): void {
    if (this.#end()) this.partition.putBack(this, false);
  }

  /** Like `release`, for a claim that the bridge has not seen. */
  withdraw(): void {
    if (this.#end()) this.partition.putBack(this, this.wasInterrupted);
  }

  park(): void {
    if (this.partition.owner.settings.dispatcher.window.park(this)) this.message = detach(this.message);
    this.partition.owner.settings.dispatcher.plan();
  }

  setAside(reason: string, attempts?: number): Promise<void> {
    return this.partition.owner.settings.setAside(this, reason, attempts);
  }

  async save(progress: string): Promise<boolean> {
    if (!this.#isHeld) return false;
    this.partition.ledger.saveProgress(this.offset, (this.progress = progress));
    await this.partition.owner.commitProgress(this.partition);
    return this.#isHeld;
  }

  async postpone(progress: string, delay: number): Promise<void> {
    if (this.#isHeld) await this.partition.owner.settings.postpone(this, progress, delay);
    this.acknowledge();
  }

  /** Frees its room. Returns whether the partition is still to be told. */
  #end(): boolean {
    if (this.state !== 'H') return false;
    const { dispatcher } = this.partition.owner.settings;
    this.state = 'D';
    dispatcher.window.release(this);
    dispatcher.plan();
    return !this.partition.isLost;
  }
}
