// Evens out the ports and workers of Node and of the web.
import { isObject, type Rule } from '../../core/base/checks.js';

/** A `MessagePort`, a worker, or a worker's `parentPort` or `self`. */
export interface Endpoint {
  postMessage(data: unknown): void;
}

type Listener = (data: never) => void;
type Hook = (event: string, listener: Listener) => void;

interface AnyEndpoint {
  on?: Hook;
  off: Hook;
  addEventListener?: Hook;
  removeEventListener: Hook;
  start?(): void;
  window?: unknown;
  threadId?: number;
}

/** A window is refused: any page can post to it. */
export const anEndpoint: Rule = [
  'a MessagePort or a worker (hand an iframe one port of a MessageChannel)',
  (v) => {
    if (!isObject(v) || (v as AnyEndpoint).window === v) return false;
    const { on, addEventListener, postMessage } = v as AnyEndpoint & Endpoint;
    return typeof postMessage === 'function' && typeof (on ?? addEventListener) === 'function';
  },
];

/** Listens for data, and for the end of the other side where the runtime tells of it. Returns the function that stops. */
export function listenTo(given: Endpoint, onData: (data: unknown) => void, onEnd: () => void): () => void {
  const endpoint = given as unknown as AnyEndpoint;
  const [add, remove] = endpoint.on
    ? [endpoint.on, endpoint.off]
    : [endpoint.addEventListener!, endpoint.removeEventListener];
  const message: Listener = endpoint.on ? onData : ({ data }: MessageEvent) => onData(data);
  const listeners = Object.entries({ message, close: onEnd, exit: onEnd });
  for (const [event, listener] of listeners) add.call(endpoint, event, listener);
  endpoint.start?.();
  if (endpoint.threadId === -1) queueMicrotask(onEnd); // A Node worker that has exited.
  return () => listeners.forEach(([event, listener]) => remove.call(endpoint, event, listener));
}
