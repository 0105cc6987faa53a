import { beforeTurnEnds, nextTurn } from '../../core/base/clock.js';
import type { Transactions } from './database.js';

interface Batch {
  readonly tasks: (() => unknown)[];
  readonly results: Promise<unknown[]>;
  /** Ends its wait for the next turn. */
  readonly start: () => void;
}

/** Runs the writes that are asked for in one turn in one transaction, and so with one flush to disk. */
export class WriteQueue {
  #open: Batch | undefined;
  #last: Promise<unknown> | undefined;

  constructor(readonly transactions: Transactions) {}

  /** Resolves when the writes so far have ended, well or not. `undefined` if none is under way. */
  get pending(): Promise<unknown> | undefined {
    return this.#last;
  }

  /** Resolves with the result of `task` once that is committed. */
  async add<T>(task: () => T): Promise<T> {
    const { tasks, results } = (this.#open ??= this.#startBatch());
    const index = tasks.push(task) - 1;
    return (await results)[index] as T;
  }

  /** Like `add`, but it writes before any timer or I/O callback runs. */
  addThisTurn<T>(task: () => T): Promise<T> {
    const result = this.add(task);
    beforeTurnEnds(this.#open!.start);
    return result;
  }

  #startBatch(): Batch {
    const tasks: Batch['tasks'] = [];
    let start!: () => void;
    const started = new Promise<void>((resolve) => nextTurn((start = resolve)));
    const results = Promise.all([this.#last, started]).then(() => {
      this.#open = undefined;
      return this.transactions.writeWhenUnused(() => tasks.map((task) => task()));
    });
    const forget = (): void => {
      if (this.#last === ended) this.#last = undefined;
    };
    const ended = results.then(forget, forget);
    this.#last = ended;
    return { tasks, results, start };
  }
}
