// Evens out the ports, workers and child processes of Node, the web and Electron.
import { isObject, type Rule } from '../../core/base/checks.js';

/**
 * One end of a connection: a `MessagePort`, Electron's `MessagePortMain`, a worker, or a worker's `parentPort` or
 * `self`. The object must also accept `'message'` listeners, with `on` or `addEventListener`.
 */
export interface Endpoint {
  /** Sends data to the other end. */
  postMessage(data: unknown): void;
}

/** One end of a connection between processes: a forked child process, or the `process` object inside that child. */
export interface ProcessEndpoint {
  /** Sends data to the other process. It is optional only because Node's types declare it so, and must exist. */
  send?(data: never): unknown;
  /**
   * Marks the object as a process with an IPC channel. It is optional only because Node's types declare it so, and must
   * exist.
   */
  disconnect?(): unknown;
  /** Adds a listener, for events such as `'message'` and `'disconnect'`. */
  on(event: never, listener: never): unknown;
}

type Listener = (...data: never[]) => void;
type Hook = (event: string, listener: Listener) => void;

/** The members that some kind of endpoint has. */
export interface AnyEndpoint {
  postMessage?(data: unknown, transfer?: ArrayBuffer[]): void;
  send?(data: unknown, onSent: () => void): void;
  on?: Hook;
  off?: Hook;
  removeListener?: Hook;
  addEventListener?: Hook;
  removeEventListener?: Hook;
  start?(): void;
  terminate?(): unknown;
  kill?(): unknown;
  window?: unknown;
  threadId?: number;
  connected?: boolean;
  killed?: boolean;
  /** A worker of `node:cluster` has one. */
  process?: { connected?: boolean };
}

export const anEndpoint: Rule = [
  'a MessagePort, a worker, a forked child process or its own process (hand an iframe one port of a MessageChannel)',
  (v) => isObject(v) && hooksOf(v).every((hook) => typeof hook === 'function') && (isProcess(v) || isPort(v)),
];

function isProcess(endpoint: AnyEndpoint): boolean {
  return (
    typeof endpoint.send === 'function' && 'disconnect' in endpoint && ('pid' in endpoint || 'process' in endpoint)
  );
}

function isPort(endpoint: AnyEndpoint): boolean {
  // Any page can post to a window. Electron's `ipcRenderer` and `webContents` take a channel's name before the data.
  const isOtherPoster =
    endpoint.window === endpoint || ('send' in endpoint && ('invoke' in endpoint || 'ipc' in endpoint));
  return typeof endpoint.postMessage === 'function' && !isOtherPoster;
}

function hooksOf(endpoint: AnyEndpoint): [add: Hook | undefined, remove: Hook | undefined] {
  const { on, off, removeListener, addEventListener, removeEventListener } = endpoint;
  return on ? [on, off ?? removeListener] : [addEventListener, removeEventListener];
}

/** Whether it can move buffers. Electron's `MessagePortMain` cannot, and loses all data that is sent to it with some. */
export function canTransfer(endpoint: AnyEndpoint): boolean {
  return !isProcess(endpoint) && ('addEventListener' in endpoint || 'threadId' in endpoint);
}

/** Returns the function that posts to it. That calls `onEnd` if the other side has gone. */
export function posterOf(endpoint: AnyEndpoint, onEnd: () => void): (data: unknown, transfer?: ArrayBuffer[]) => void {
  // Without a callback, a failed `send` is an 'error' event, which ends the process. It is not the end of the
  // connection yet: what the other side sent before it went may still be unread.
  const onSent = (): void => {};
  const sends = isProcess(endpoint);
  return (data, transfer) => {
    try {
      if (sends) endpoint.send!(data, onSent);
      else if (transfer) endpoint.postMessage!(data, transfer);
      else endpoint.postMessage!(data);
    } catch {
      // A frame can always be cloned, so the endpoint has ended. Bun throws for a worker that has.
      queueMicrotask(onEnd);
    }
  };
}

/** Adds a listener for each event. Returns the function that removes them. */
export function addListeners(endpoint: AnyEndpoint, listeners: [event: string, listener: Listener][]): () => void {
  const [add, remove] = hooksOf(endpoint);
  for (const [event, listener] of listeners) add!.call(endpoint, event, listener);
  return () => listeners.forEach(([event, listener]) => remove!.call(endpoint, event, listener));
}

/** Listens for arrays, and for the end of the other side where the runtime tells of it. Returns the function that stops. */
export function listenTo(endpoint: AnyEndpoint, onArray: (data: unknown[]) => void, onEnd: () => void): () => void {
  // Node gives the data itself. The web and Electron give an event that has it.
  const onMessage = (given: unknown): void => {
    const data = Array.isArray(given) ? given : (given as Partial<MessageEvent> | null | undefined)?.data;
    if (Array.isArray(data)) onArray(data);
  };
  // A child's 'exit' can come before the last of its data.
  const stop = addListeners(endpoint, [
    ['message', onMessage],
    ['close', onEnd],
    [isProcess(endpoint) ? 'disconnect' : 'exit', onEnd],
  ]);
  endpoint.start?.();
  const hasEnded = isProcess(endpoint) ? (endpoint.process ?? endpoint).connected === false : endpoint.threadId === -1;
  if (hasEnded) queueMicrotask(onEnd);
  return stop;
}
