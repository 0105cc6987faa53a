/**
 * Named levels for a handler's option `priority`. Handlers with a higher priority run first. You can use any number in
 * between too.
 *
 * @example
 * import { BroadcastCenter, Priority } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * const steps: string[] = [];
 * editor.on('save', () => steps.push('write'));
 * editor.on('save', () => steps.push('format'), { priority: Priority.High });
 * editor.broadcast({ type: 'save' });
 * console.log(steps.join()); // Prints: format,write
 */
export const Priority = /* @__PURE__ */ Object.freeze({
  /** Runs before `High`. */
  Highest: 200,
  /** Runs before the handlers that have the default priority. */
  High: 100,
  /** The default priority. */
  Normal: 0,
  /** Runs after the handlers that have the default priority. */
  Low: -100,
  /** Runs after `Low`. */
  Lowest: -200,
  /** Runs after all other handlers, to see the outcome. A handler with this priority cannot cancel the message. */
  Monitor: Number.MIN_SAFE_INTEGER,
} as const);
