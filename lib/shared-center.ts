import { BroadcastCenter } from './center.js';
import { checkOptions, describe } from './core/base/checks.js';
import { isFromAnotherCopy, sharedByCopies } from './core/base/copies.js';
import { InvalidArgumentError } from './core/base/errors.js';
import { centerRules, DEFAULT_SETTINGS, type CenterSettings } from './core/channel/engine.js';
import type { CenterOptions, ShutdownOptions } from './core/channel/types.js';

let shared: { readonly center: BroadcastCenter; readonly settings: CenterSettings } | undefined;

/**
 * The center that the whole program shares, with other copies of the package too. The first call makes it, with these options.
 *
 * @throws InvalidArgumentError if it exists already, and an option differs from what it was made with.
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
