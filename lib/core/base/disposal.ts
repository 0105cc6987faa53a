// Some runtimes have no `Symbol.dispose`. A compiler's `using` then looks for a registered symbol of that name, or needs
// a polyfill, which may run after this module has loaded. So the symbol is looked up when an object is made.

/** The key under which `using` looks for an object's method now. */
export function disposeKey(): symbol {
  return Symbol.dispose ?? Symbol.for('Symbol.dispose');
}

/** Makes `object` work with `using`. */
export function withDispose<T extends object>(object: T, dispose: (this: T) => void): T & Disposable {
  (object as Record<symbol, unknown>)[disposeKey()] = dispose;
  return object as T & Disposable;
}

/** Makes `object` work with `await using`, which then calls its `close`. */
export function withAsyncDispose<T extends { close(): Promise<void> }>(object: T): T & AsyncDisposable {
  (object as Record<symbol, unknown>)[Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')] = object.close;
  return object as T & AsyncDisposable;
}
