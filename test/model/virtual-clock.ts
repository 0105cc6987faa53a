import { AsyncResource } from 'node:async_hooks';

/**
 * The pool ends its time slices by a clock that the package takes when it loads. This one goes on by `step` at each
 * reading, so where the slices end is part of the program, and does not depend on the machine.
 */
export const sliceClock = { time: 0, step: 0, readings: 0 };

export async function importWithSliceClock(load) {
  performance.now = () => (sliceClock.readings++, (sliceClock.time += sliceClock.step));
  try {
    return await load();
  } finally {
    delete performance.now;
  }
}

/**
 * Replaces `setTimeout` and `performance.now` until `restore` is called. Unlike Vitest's fake timers, it runs
 * a callback in the async context that set it, as Node does.
 */
export class VirtualClock {
  now = 0;
  timers = [];
  #real = { setTimeout, clearTimeout };

  constructor() {
    performance.now = () => this.now;
    Object.assign(globalThis, {
      setTimeout: (callback, delay) => {
        const timer = { delay, at: this.now + Math.max(1, delay), run: AsyncResource.bind(callback), unref() {} };
        this.timers.splice(this.timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
        return timer;
      },
      clearTimeout: (timer) => {
        if (this.timers.includes(timer)) this.timers.splice(this.timers.indexOf(timer), 1);
        else if (!timer?.run) this.#real.clearTimeout.call(globalThis, timer);
      },
    });
  }

  sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  runNext() {
    const { at, run } = this.timers.shift();
    this.now = at;
    run();
  }

  restore() {
    Object.assign(globalThis, this.#real);
    delete performance.now;
  }
}
