import { startTimer } from './platform.js';

const STALL_MS = 5000;

/** Warns, once, when somebody waits for the pool and no job has finished for a while. */
export class StallWatch {
  #finished = 0;
  #warned = false;
  #cancel: (() => void) | undefined;

  constructor(readonly isBlocked: () => boolean) {}

  /** Starts to watch if somebody waits. Its timer keeps the process alive, or a deadlock would exit in silence. */
  start(): void {
    if (this.#cancel || this.#warned || !this.isBlocked()) return;
    const finishedBefore = this.#finished;
    this.#cancel = startTimer(STALL_MS, () => {
      this.#cancel = undefined;
      if (this.#finished > finishedBefore || !this.isBlocked()) return this.start();
      this.#warned = true;
      console.warn(
        `broadcast-center: no job has finished for ${STALL_MS / 1000} s, and more work waits. Unless the handlers are ` +
          'just slow, one awaits a job, request or shutdown that needs its own slot or key. ' +
          'Send nested work with context.broadcastAsync(), under another key.',
      );
    });
  }

  jobFinished(idle: boolean): void {
    this.#finished++;
    if (!idle) return;
    this.#cancel?.();
    this.#cancel = undefined;
  }
}
