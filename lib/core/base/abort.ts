import { fromErrorText } from './errors.js';

/** Something that a signal can abort. */
export interface Abortable {
  abort(reason: unknown): void;
}

/** Aborts inside the bus. An `AbortController` costs more than a whole job, so one is made only if a user asks. */
export class Aborter implements Abortable {
  aborted = false;
  reason: unknown = undefined;
  /** What it aborts in turn. Most have one target, and need no set. */
  private targets: Abortable | Set<Abortable> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.aborted) this.controller.abort(this.reason);
    return this.controller.signal;
  }

  abort(reason: unknown = defaultReason()): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.controller?.abort(reason);
    const { targets } = this;
    if (targets instanceof Set) for (const target of targets) target.abort(reason);
    else targets?.abort(reason);
  }

  add(target: Abortable): void {
    const { targets } = this;
    if (targets === undefined) this.targets = target;
    else this.targets = (targets instanceof Set ? targets : new Set([targets])).add(target);
  }

  delete(target: Abortable): void {
    if (this.targets === target) this.targets = undefined;
    else if (this.targets instanceof Set) this.targets.delete(target);
  }
}

/** A user's signal, or one of the bus's own. */
export type Signal = AbortSignal | Aborter;

/** Why a signal has aborted. React Native's signals have no `reason`. */
export function reasonOf(signal: Signal): unknown {
  return signal.reason === undefined ? defaultReason() : signal.reason;
}

/** React Native's signals do not have this method. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw reasonOf(signal);
}

function defaultReason(): unknown {
  return AbortSignal.abort?.().reason ?? fromErrorText({ name: 'AbortError', message: 'This operation was aborted' });
}

const targetsOf = new WeakMap<AbortSignal, Set<Abortable>>();

/** Aborts `target` when `signal` aborts. All share one native listener: Node warns past ten, and takes linear time to add or remove one. */
export function addAbortTarget(signal: Signal, target: Abortable): void {
  if (signal instanceof Aborter) return signal.add(target);
  let targets = targetsOf.get(signal);
  if (!targets) targetsOf.set(signal, (targets = new Set()));
  if (targets.size === 0) signal.addEventListener('abort', abortTargets);
  targets.add(target);
}

export function removeAbortTarget(signal: Signal, target: Abortable): void {
  if (signal instanceof Aborter) return signal.delete(target);
  const targets = targetsOf.get(signal);
  if (targets?.delete(target) && targets.size === 0) signal.removeEventListener('abort', abortTargets);
}

/** Calls `listener` when `signal` aborts. Returns the function that stops listening. */
export function onAbort(signal: Signal, listener: (reason: unknown) => void): () => void {
  const target = { abort: listener };
  addAbortTarget(signal, target);
  // A user's is held weakly, since its other listeners may refer to a weak subscriber.
  const signalRef = signal instanceof Aborter ? strongRef(signal) : new WeakRef(signal);
  return () => {
    const live = signalRef.deref();
    if (live) removeAbortTarget(live, target);
  };
}

function strongRef<T>(value: T): { deref(): T } {
  return { deref: () => value };
}

function abortTargets(this: AbortSignal): void {
  for (const target of targetsOf.get(this)!) target.abort(reasonOf(this));
}
