/** Where the runtime has it. The main entry has no static `node:` import, so it bundles for browsers as it is. */
export const asyncHooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');

/** The async context, such as `AsyncLocalStorage` stores, of the code that captured it. */
export interface AsyncScope {
  runInAsyncScope<This>(action: (this: This) => void, self?: This): void;
}

const NO_SCOPE: AsyncScope = { runInAsyncScope: (action, self) => action.call(self!) };

/** Captures the caller's async context. It turns on no async hooks. */
export function captureScope(): AsyncScope {
  return asyncHooks ? new asyncHooks.AsyncResource('BroadcastCenter') : NO_SCOPE;
}
