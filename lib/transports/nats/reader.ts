import type { Msg } from '@nats-io/nats-core';
import { nextTurn, startRepeatingTimer } from '../../core/base/clock.js';
import type { Receiver } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import { Window, type WindowSize } from '../common/window.js';
import type { JetStreamApi } from './api.js';
import { JetStreamClaim, type ClaimHolder } from './claim.js';
import type { DeadLetters } from './dead-letters.js';
import { readDelivery } from './delivery.js';
import type { ProgressStore } from './progress-store.js';
import type { Puller } from './puller.js';

const RENEWALS_PER_ACK_WAIT = 3;
const RETRY_MS = 1000;

/** Pulls as many messages as there is room for, hands them over in order, and renews the hold on them. */
export class Reader implements ClaimHolder {
  pullsEnded: Promise<unknown> = Promise.resolve();
  isPaused = true;
  /** Each with the function that stops the renewal of its messages. */
  readonly #pullers = new Map<Puller, () => void>();
  readonly #window: Window<JetStreamClaim>;
  /** Claims that wait for their history, or for room when both consumers have delivered at once. `true` if ready. */
  readonly #arrived = new Map<JetStreamClaim, boolean>();
  readonly #unfinished = new Set<Promise<unknown>>();
  #isPullScheduled = false;
  #isTroubled = false;
  #isClosed = false;

  constructor(
    readonly api: JetStreamApi,
    readonly receiver: Receiver,
    size: WindowSize,
    readonly deadLetters: DeadLetters,
    readonly progressStore: ProgressStore | undefined,
  ) {
    this.#window = new Window(size);
    api.status.listen({
      reconnected: () => {
        for (const puller of this.#pullers.keys()) puller.forgetRequest();
        this.pullSoon();
      },
    });
  }

  add(puller: Puller): void {
    const stopRenewal = startRepeatingTimer(puller.ackWait / RENEWALS_PER_ACK_WAIT, () => this.#renew(puller));
    this.#pullers.set(puller, stopRenewal);
    this.pullSoon();
  }

  remove(puller: Puller): void {
    this.#pullers.get(puller)?.();
    this.#pullers.delete(puller);
    this.track(puller.stop());
  }

  resume(): void {
    this.isPaused = this.#isClosed;
    this.pullSoon();
  }

  pause(): void {
    if (this.isPaused) return;
    this.isPaused = true;
    this.pullsEnded = Promise.all([this.pullsEnded, ...[...this.#pullers.keys()].map((puller) => puller.stop())]);
    this.track(this.pullsEnded.then(() => this.#passOnArrived()));
  }

  /** Takes no more messages, and resolves when all that it held are given back. */
  async drain(): Promise<void> {
    this.#isClosed = true;
    this.pause();
    await this.#finishWork();
    for (const claim of this.#window.held()) claim.release();
    await this.#finishWork();
  }

  stopRenewals(): void {
    for (const stopRenewal of this.#pullers.values()) stopRenewal();
  }

  take(message: Msg, from: Puller): void {
    const claim = new JetStreamClaim(this, message, from);
    const store = this.progressStore;
    this.#isTroubled = false;
    if (store && readDelivery(message).count > 1) {
      this.#arrived.set(claim, false);
      this.track(this.#loadHistory(claim, store));
    } else if (this.#arrived.size === 0 && this.#window.room > 0 && !this.isPaused) {
      this.#handOver(claim);
    } else {
      this.#arrived.set(claim, true);
      this.pullSoon();
    }
  }

  /** Waits for the next turn, so that quick handlers finish first and the pull is a large one. */
  pullSoon(): void {
    if (this.#isPullScheduled) return;
    this.#isPullScheduled = true;
    nextTurn(() => {
      const awaited = this.pullsEnded;
      void awaited.then(() => {
        this.#isPullScheduled = false;
        if (awaited === this.pullsEnded) this.#pull();
        else this.pullSoon();
      });
    });
  }

  reply(message: Msg, answer: Uint8Array | string): void {
    try {
      message.respond(answer);
    } catch (error) {
      this.#report(error);
    }
  }

  track(work: Promise<unknown>): void {
    const settled: Promise<unknown> = work
      .catch((error: unknown) => this.#report(error))
      .then(() => this.#unfinished.delete(settled));
    this.#unfinished.add(settled);
  }

  park(claim: JetStreamClaim): void {
    if (this.#window.park(claim)) this.pullSoon();
  }

  forget(claim: JetStreamClaim): void {
    this.#window.release(claim);
    this.pullSoon();
  }

  #pull(): void {
    this.#passOnArrived();
    const { room, byteRoom } = this.#window;
    if (this.isPaused || room === 0 || this.#arrived.size > 0) return;
    try {
      for (const puller of this.#pullers.keys()) puller.pull(room, byteRoom);
    } catch (error) {
      this.#report(error);
    }
  }

  async #loadHistory(claim: JetStreamClaim, store: ProgressStore): Promise<void> {
    try {
      await claim.loadHistory(store);
      this.#arrived.set(claim, true);
    } catch (error) {
      this.#arrived.delete(claim);
      claim.abandon(RETRY_MS);
      throw error;
    } finally {
      await this.pullsEnded;
      this.#passOnArrived();
      this.pullSoon();
    }
  }

  /** Hands them over in the order that they came. A paused reader gives them back as it found them. */
  #passOnArrived(): void {
    for (const [claim, isReady] of this.#arrived) {
      if (!isReady || (!this.isPaused && this.#window.room === 0)) return;
      this.#arrived.delete(claim);
      if (!this.isPaused) this.#handOver(claim);
      else if (claim.wasInterrupted) claim.abandon();
      else claim.release();
    }
  }

  #handOver(claim: JetStreamClaim): void {
    const { data } = claim.message;
    this.#window.hold(claim, data.length);
    handOver(this.receiver, data, claim);
  }

  #renew(puller: Puller): void {
    if (!this.api.status.isConnected) return;
    for (const claim of [...this.#window.held(), ...this.#arrived.keys()]) {
      if (claim.source !== puller) continue;
      claim.renew();
      if (this.progressStore && claim.isLost && this.#window.has(claim)) void this.receiver.takeBack?.(claim);
    }
  }

  async #finishWork(): Promise<void> {
    while (this.#unfinished.size > 0) await Promise.all(this.#unfinished);
  }

  /** The writes of an outage all fail alike, so one report stands for them. The publisher tells of a closed client. */
  #report(error: unknown): void {
    const { connection } = this.api;
    if (!this.#isTroubled && !connection.isClosed() && !connection.isDraining()) this.receiver.report(error);
    this.#isTroubled = true;
  }
}
