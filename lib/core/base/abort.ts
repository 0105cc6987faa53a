/** Aborts inside the bus. An `AbortController` costs more than a whole job, so one is made only if a user asks. */
export class Aborter {
  aborted = false;
  reason: unknown = undefined;
  #listeners: Set<() => void> | undefined;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  abort(reason: unknown = AbortSignal.abort().reason): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.#controller?.abort(reason);
    for (const listener of this.#listeners ?? []) listener();
  }

  listen(listener: () => void): () => void {
    const listeners = (this.#listeners ??= new Set()).add(listener);
    return () => listeners.delete(listener);
  }
}

/** A user's signal, or one of the bus's own. */
export type Signal = AbortSignal | Aborter;

const abortListeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when `signal` aborts. Returns the function that stops listening.
 * All share one native listener: Node warns past ten, and takes linear time to add or remove one.
 */
export function onAbort(signal: Signal, listener: () => void): () => void {
  if (signal instanceof Aborter) return signal.listen(listener);
  let listeners = abortListeners.get(signal);
  if (!listeners) abortListeners.set(signal, (listeners = new Set()));
  if (listeners.size === 0) signal.addEventListener('abort', notifyAbort);
  listeners.add(listener);
  // Held weakly, since the signal's other listeners may refer to a weak subscriber.
  const signalRef = new WeakRef(signal);
  return () => {
    const live = signalRef.deref();
    const rest = live && abortListeners.get(live);
    if (rest?.delete(listener) && rest.size === 0) live!.removeEventListener('abort', notifyAbort);
  };
}

function notifyAbort(this: AbortSignal): void {
  for (const listener of abortListeners.get(this)!) listener();
}
