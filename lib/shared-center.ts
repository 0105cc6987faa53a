import { BroadcastCenter } from './center.js';
import { checkOptions, describe } from './core/base/checks.js';
import { isFromAnotherCopy, sharedByCopies } from './core/base/copies.js';
import { InvalidArgumentError } from './core/base/errors.js';
import { centerRules, DEFAULT_SETTINGS, type CenterSettings } from './core/channel/engine.js';
import type { CenterOptions, ShutdownOptions } from './core/channel/types.js';

let shared: { readonly center: BroadcastCenter; readonly settings: CenterSettings } | undefined;

/**
 * Returns the shared center, which is the same in the whole program, even across copies of the package. The first call
 * creates the center with these options.
 *
 * @throws InvalidArgumentError if an option is unknown or invalid, or if the shared center exists already with a
 * different value for an option.
 * @example
 * import { getBroadcastCenter } from 'broadcast-center';
 *
 * const center = getBroadcastCenter({ concurrency: 4 });
 * console.log(getBroadcastCenter() === center); // Prints: true
 */
export function getBroadcastCenter(options?: CenterOptions): BroadcastCenter {
  const given = checkOptions(options, centerRules);
  const { center, settings } = (shared ??= sharedByCopies('center.1', () => ({
    center: new BroadcastCenter(given),
    settings: { ...DEFAULT_SETTINGS, ...given },
  })));
  for (const name of Object.keys(given) as (keyof CenterOptions)[]) {
    if (given[name] === settings[name]) continue;
    // Each bundle runs the user's module again, and so makes its callbacks anew.
    if (typeof settings[name] === 'function' && isFromAnotherCopy(center)) continue;
    const other =
      typeof settings[name] === 'function' ? 'another one, as a module that runs twice makes' : describe(given[name]);
    throw new InvalidArgumentError(
      `The shared center exists already, with ${name}: ${describe(settings[name])}, so it cannot have ` +
        `${other}. Give its options in the first call of getBroadcastCenter().`,
    );
  }
  return center;
}

/**
 * Shuts down the shared center gracefully. It is the same as `getBroadcastCenter().shutdown(options)`.
 *
 * @throws InvalidArgumentError if an option is unknown or invalid.
 * @example
 * import { shutdown } from 'broadcast-center';
 *
 * process.once('SIGTERM', () => void shutdown({ timeout: 10_000 }));
 */
export function shutdown(options?: ShutdownOptions): Promise<void> {
  return getBroadcastCenter().shutdown(options);
}

/**
 * Ends all jobs of the shared center now. It is the same as `getBroadcastCenter().haltAndShutdown()`.
 *
 * @example
 * import { haltAndShutdown } from 'broadcast-center';
 *
 * process.once('SIGINT', () => void haltAndShutdown());
 */
export function haltAndShutdown(): Promise<void> {
  return getBroadcastCenter().haltAndShutdown();
}

/**
 * Makes the shared center accept async work again. It is the same as `getBroadcastCenter().reboot()`.
 *
 * @example
 * import { getBroadcastCenter, reboot, shutdown } from 'broadcast-center';
 *
 * await shutdown();
 * reboot();
 * console.log(getBroadcastCenter().inspect().pool.accepting); // Prints: true
 */
export function reboot(): void {
  getBroadcastCenter().reboot();
}
