import type { Binding } from './binding.js';
import type { Delivery } from './delivery.js';
import { fail } from './failures.js';
import { Job, PORT_HANDLER, PUT_OFF_HANDLER } from './job.js';
import { nextTurn } from './platform.js';
import type { RunOn, Scheduler } from './types.js';

const nextFrame: Scheduler = (run) => (globalThis.requestAnimationFrame ?? nextTurn)(run);

/**
 * Makes one handler call a job of its own, to run where `runOn` says. As a job it is bounded by
 * `maxPending`, and shutdown and halt cover it. Its outcome is added to the receipt of `origin`.
 */
export function putOff(binding: Binding, target: object, origin: Delivery, runOn: RunOn): void {
  const { engine, id } = origin.channel;
  const { subscriber } = binding;
  const { guard } = subscriber;
  // An accepted job has its place already, and a port has a bound of its own.
  const counted = !origin.job && !guard;
  if (!origin.job) engine.pool.checkRoom(id, origin.within, counted);

  const delivery = origin.copy([binding], {
    putOff: true,
    isolated: !origin.job || origin.terms.isolated,
    priority: runOn === 'pool' ? origin.terms.priority : 0,
    signal: origin.job && origin.terms.signal,
  });
  const job = new Job(delivery, runOn === 'mailbox' ? engine.mailboxOf(target) : undefined, counted);
  const scheduler = runOn === 'frame' ? nextFrame : typeof runOn === 'function' ? runOn : undefined;
  const giveUp = (error: unknown): void => {
    job.stop('halted', error);
    fail(origin, error, subscriber, !!origin.job);
  };
  const merged = (guard ? guard.limit(job.promise, delivery) : job.promise)
    .then(({ delivered, errors }) => {
      if (!origin.job) return;
      origin.delivered += delivered;
      if (errors.length > 0) (origin.errors ??= []).push(...errors);
    }, giveUp)
    .then(() => subscriber.endIfSpent());

  if (scheduler) {
    const run = engine.pool.addUnscheduled(job);
    try {
      scheduler.call(target, run);
    } catch (error) {
      return giveUp(error);
    }
  } else {
    engine.pool.add(job);
  }
  origin.taken = true;
  if (origin.job) origin.job.waitFor(merged, guard ? PORT_HANDLER : PUT_OFF_HANDLER);
  else origin.delivered++;
}
