// An uncaught error in a worker is an 'error' event at its creator. Where nobody listens, Node and Deno end the process.
import { TransportError } from '../../core/base/errors.js';
import { addListeners, type AnyEndpoint } from './endpoint.js';

/** `keepsRunning` is set for a browser's worker. For the others, the end of the connection follows by itself. */
export type FaultListener = (error: unknown, keepsRunning: boolean) => void;

/** If `endpoint` is a worker or child process, tells of its uncaught errors. Returns the function that stops. */
export function watchFaults(endpoint: AnyEndpoint, onFault: FaultListener): () => void {
  const isChild = typeof endpoint.kill === 'function' && !('argv' in endpoint);
  if (!isChild && typeof endpoint.terminate !== 'function') return () => {};
  const onError = (error: unknown): void => onFault(error, false);
  const onErrorEvent = (event: ErrorEvent): void => {
    event.preventDefault();
    onFault(event.error ?? toError(event), true);
  };
  const onExit = (code: number | null, signal: string | null): void => {
    const wasEndedFromHere = (endpoint.process as AnyEndpoint | undefined)?.killed ?? endpoint.killed;
    if (!isChild || code === 0 || wasEndedFromHere) return;
    onError(new TransportError(`The child process has ended with ${signal ?? `the exit code ${code}`}.`));
  };
  return addListeners(endpoint, [
    ['error', endpoint.on ? onError : onErrorEvent],
    ['exit', onExit],
  ]);
}

/** A browser gives only the text and the place, and nothing at all for a script that it could not load. */
function toError({ message, filename, lineno }: Partial<ErrorEvent>): Error {
  return new Error(message ? `${message} (${filename}:${lineno})` : 'The worker could not be loaded. Check its URL.');
}

const lastingListeners = new WeakMap<AnyEndpoint, FaultListener>();

/** Like `watchFaults`, for as long as the endpoint lives. A later listener takes the place of an earlier one. */
export function watchFaultsForGood(endpoint: AnyEndpoint, onFault: FaultListener): void {
  if (!lastingListeners.has(endpoint)) watchFaults(endpoint, forwarderFor(endpoint));
  lastingListeners.set(endpoint, onFault);
}

function forwarderFor(endpoint: AnyEndpoint): FaultListener {
  return (error, keepsRunning) => lastingListeners.get(endpoint)!(error, keepsRunning);
}
