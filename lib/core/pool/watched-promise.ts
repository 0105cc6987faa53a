// `await`, `Promise.all` and a `return` all call the `then` of a promise that is not a plain one. That is how the pool
// learns that a task waits for another.

let setListener: (promise: WatchedPromise<unknown>, onAwaited: (() => void) | undefined) => void;
let listenerOf: (promise: Promise<unknown>) => (() => void) | undefined;

class WatchedPromise<T> extends Promise<T> {
  #onAwaited: (() => void) | undefined;

  // Not static methods: whoever holds the promise can reach those.
  static {
    setListener = (promise, onAwaited) => (promise.#onAwaited = onAwaited);
    listenerOf = (promise) => (#onAwaited in promise ? promise.#onAwaited : undefined);
  }

  /** A callback for the value means that somebody waits. One for the error alone, as from `catch`, does not. */
  override then<Fulfilled = T, Rejected = never>(
    onFulfilled?: ((value: T) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    if (typeof onFulfilled === 'function') this.#onAwaited?.();
    return thenWithoutAwaiting(this, onFulfilled, onRejected);
  }

  /** Cleaning up is not waiting, though the built-in `finally` calls `then` with both callbacks. */
  override finally(onFinally?: (() => void) | null): Promise<T> {
    const onAwaited = this.#onAwaited;
    this.#onAwaited = undefined;
    const derived = super.finally(onFinally) as WatchedPromise<T>;
    this.#onAwaited = derived.#onAwaited = onAwaited;
    return derived;
  }
}

/** A new promise that calls `onAwaited` when code waits for it, or for a promise that derives from it. */
export function createWatched<T>(
  executor: (resolve: (value: T) => void, reject: (reason: unknown) => void) => void,
  onAwaited: () => void,
): Promise<T> {
  const watched = new WatchedPromise<T>(executor);
  setListener(watched, onAwaited);
  return watched;
}

/** The same, for one that settles like `promise`. */
export function watchAwaiting<T>(promise: Promise<T>, onAwaited: () => void): Promise<T> {
  return createWatched((resolve, reject) => void promise.then(resolve, reject), onAwaited);
}

/** Settles like `promise`. Waiting for it counts as waiting for `source`. */
export function standInFor<T>(source: Promise<unknown> | undefined, promise: Promise<T>): Promise<T> {
  const onAwaited = source && listenerOf(source);
  return onAwaited ? watchAwaiting(promise, onAwaited) : promise;
}

/** A `then` for code that only passes a result on. Whoever waits for the returned promise waits for `promise`. */
export function thenWithoutAwaiting<T, Fulfilled, Rejected = never>(
  promise: Promise<T>,
  onFulfilled?: ((value: T) => Fulfilled | PromiseLike<Fulfilled>) | null,
  onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
): Promise<Fulfilled | Rejected> {
  const derived = Promise.prototype.then.call(promise, onFulfilled, onRejected) as Promise<Fulfilled | Rejected>;
  if (derived instanceof WatchedPromise) setListener(derived, listenerOf(promise));
  return derived;
}
