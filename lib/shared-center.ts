import { BroadcastCenter, type ShutdownOptions } from './center.js';

let shared: BroadcastCenter | undefined;

/** The center that the whole program shares, made on first use. */
export function getBroadcastCenter(): BroadcastCenter {
  return (shared ??= new BroadcastCenter());
}

/** Shuts down the shared center. */
export function shutdown(options?: ShutdownOptions): Promise<void> {
  return getBroadcastCenter().shutdown(options);
}

/** Halts the shared center. */
export function haltAndShutdown(): Promise<void> {
  return getBroadcastCenter().haltAndShutdown();
}

/** Lets the shared center take async work again. */
export function reboot(): void {
  getBroadcastCenter().reboot();
}
