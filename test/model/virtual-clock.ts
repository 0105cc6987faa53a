import { AsyncResource } from 'node:async_hooks';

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
