// Watches the handler calls of one generated program, and notes each rule of the pool that they break.
import { PORTS } from './async-program.js';

const isPort = (place) => PORTS.includes(place);

/** The channel that a handle or a port belongs to. */
export const channelOf = (place) => (isPort(place) ? 'private' : place);

export class LimitChecker {
  faults = [];
  /** The corners that the program has reached. */
  seen = new Set();
  #running = new Set();
  /** For each key, the messages that have had it, the latest last. */
  #turnsAtKey = new Map();

  constructor(
    readonly program,
    readonly clock,
  ) {}

  check(holds, fault) {
    if (!holds) this.faults.push(`${fault}, at ${this.clock.now} ms`);
  }

  /** The calls that hold their limits: they run, and neither a timeout nor a halt has abandoned them. */
  holders() {
    return [...this.#running].filter(({ abandonedAt }) => this.clock.now < abandonedAt);
  }

  halted() {
    this.#running.clear();
  }

  /** `isLate` is set for a call that a pause has kept. */
  started(handler, place, message, isLate) {
    const { now } = this.clock;
    const name = `${handler.index} on ${place}`;
    const attempts = (message.attempts[name] ??= []);
    attempts.push(now);
    const hasJob = message.isJob || handler.runOn || attempts.length > 1;
    // A port's timeout covers all attempts. Those with no delay count a millisecond each.
    const portDeadline =
      isPort(place) && (hasJob || isLate || handler.timeout) ? attempts[0] + this.program.portTimeout - 3 : Infinity;
    const isScheduled =
      handler.runOn === 'pool' || handler.runOn === 'mailbox' || (!handler.runOn && attempts.length > 1);
    const hasSlot = !isPort(place) && (isScheduled || (!handler.runOn && message.isJob && !isLate));
    const call = {
      message,
      place,
      attempt: attempts.length,
      isLate,
      abandonedAt: Math.min(now + (handler.timeout ?? Infinity), portDeadline),
      mailbox: handler.runOn === 'mailbox' ? handler.level : undefined,
      key:
        message.key && !(isLate && this.hasBeenClosed)
          ? `${message.through} ${message.level} ${message.key}`
          : undefined,
      hasSlot,
      // The handlers that one job calls itself share its slot, and any of them may lend it.
      slot: isScheduled || handler.runOn ? { waits: 0 } : message.slot,
    };
    this.check(call.attempt <= (handler.retry?.attempts ?? 1), `handler ${name} was called too often`);
    this.check(isLate || !message.receipt, `handler ${name} started after its job had settled`);
    if (call.attempt > 1) this.seen.add('a retry');
    if (isLate) this.seen.add('a call that a pause kept');
    this.#checkExclusive(call);
    this.#running.add(call);
    if (hasSlot) this.#checkSlots(call);
    return call;
  }

  ended(call) {
    if (this.clock.now > call.abandonedAt) this.seen.add('a timeout');
    this.#running.delete(call);
  }

  /** While a handler waits for nested work, that may use its slot. */
  async waiting({ slot }, promise) {
    Object.assign(slot, { waits: slot.waits + 1, hasWaited: true });
    try {
      return await promise;
    } finally {
      slot.waits--;
    }
  }

  settled(message, receipt) {
    message.receipt = receipt;
    this.seen.add(receipt.status);
    const called = Object.keys(message.attempts).length;
    this.check(receipt.delivered + receipt.failed <= message.recipients, 'a call was counted twice');
    if (receipt.status !== 'done' || message.isDisturbed()) return;
    this.check(receipt.delivered + receipt.failed === called, 'a receipt does not count each call once');
    this.check(called === message.recipients, 'a job was done without calling every handler');
    this.check(!this.holders().some((call) => call.message === message), 'a job was done before its handlers');
  }

  #checkExclusive({ message, key, mailbox, isLate }) {
    for (const other of this.holders()) {
      this.check(mailbox === undefined || other.mailbox !== mailbox, 'two calls overlap in a mailbox');
      this.check(!key || other.key !== key || other.message === message, 'two jobs overlap at a key');
    }
    if (!key || isLate) return;
    const turns = this.#turnsAtKey.get(key) ?? [];
    if (turns.at(-1) === message) return;
    this.check(!turns.includes(message), 'a job lost its key between two calls');
    this.#turnsAtKey.set(key, [...turns, message]);
  }

  #checkSlots({ message }) {
    const { slotsOf, concurrency, isCalm } = this.program;
    const ownerOfSlots = ({ through }) => (slotsOf[channelOf(through)] ? channelOf(through) : 'center');
    const capacity = slotsOf[ownerOfSlots(message)] ?? concurrency;
    const sharing = this.holders().filter(
      (call) => call.hasSlot && ownerOfSlots(call.message) === ownerOfSlots(message),
    );
    // A handler that stops waiting early goes on beside the job in its slot. In a calm program none does.
    const working = sharing.filter(({ slot }) => (isCalm ? slot.waits === 0 : !slot.hasWaited));
    const count = (calls) => new Set(calls.map(({ slot }) => slot)).size;
    this.check(count(working) <= capacity, `${count(working)} jobs work in ${capacity} slots`);
    if (count(sharing) > capacity) this.seen.add('a lent slot');
    if (!isPort(message.through)) return;
    const ofPort = count(working.filter((call) => call.message.through === message.through));
    this.check(ofPort <= Math.max(1, Math.floor(capacity / 4)), `a port has ${ofPort} of ${capacity} slots`);
  }
}
