/** Where the runtime has it. The main entry has no static `node:` import, so it bundles for browsers as it is. */
export const asyncHooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');

/** The async context, such as `AsyncLocalStorage` stores, of the code that captured it. */
export interface AsyncScope {
  runInAsyncScope<This>(action: (this: This) => void, self?: This): void;
}

const NO_SCOPE: AsyncScope = { runInAsyncScope: (action, self) => action.call(self!) };

const CapturedScope =
  asyncHooks &&
  class extends asyncHooks.AsyncResource {
    // It keeps no process alive, and Jest's `--detectOpenHandles` reports each resource that does not say so.
    // The build does not shorten a name in quotes.
    ['hasRef'](): boolean {
      return false;
    }
  };

/** Captures the caller's async context. It turns on no async hooks. */
export function captureScope(): AsyncScope {
  return CapturedScope ? new CapturedScope('BroadcastCenter') : NO_SCOPE;
}
