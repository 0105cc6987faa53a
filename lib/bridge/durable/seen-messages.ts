/** It remembers from this many messages to twice as many. */
const GENERATION = 100_000;

/** The outcome of a message that is still being handled. */
export class OpenOutcome {
  listeners: ((isDone: boolean) => void)[] | undefined = undefined;

  onSettled(listener: (isDone: boolean) => void): void {
    (this.listeners ??= []).push(listener);
  }
}

/** Whether a message has been dealt with here, if that is known yet. */
export type Outcome = boolean | OpenOutcome;

/** The outcomes of the latest messages, by id. They show a repeat for what it is. */
export class SeenMessages {
  #recent = new Map<string, Outcome>();
  #older = new Map<string, Outcome>();

  recall(id: string): Outcome | undefined {
    return this.#recent.get(id) ?? this.#older.get(id);
  }

  remember(id: string, outcome: Outcome): void {
    if (this.#recent.size >= GENERATION) [this.#older, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(id, outcome);
  }

  /** Notes that a message is being handled. Follow it with `settle`. */
  begin(id: string): OpenOutcome {
    const open = new OpenOutcome();
    this.remember(id, open);
    return open;
  }

  settle(id: string, open: OpenOutcome, isDone: boolean): void {
    this.remember(id, isDone);
    open.listeners?.forEach((listener) => listener(isDone));
  }

  forget(id: string): void {
    this.#recent.delete(id);
    this.#older.delete(id);
  }
}
