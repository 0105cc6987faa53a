/** Named levels for a handler's `priority`. Any number in between will do too. */
export const Priority = /* @__PURE__ */ Object.freeze({
  Highest: 200,
  High: 100,
  Normal: 0,
  Low: -100,
  Lowest: -200,
  /** Runs after all others, to see the outcome. It cannot cancel. */
  Monitor: Number.MIN_SAFE_INTEGER,
} as const);
