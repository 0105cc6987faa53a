import type { Id } from '../base/types.js';
import { classNameOf } from './descriptions.js';
import type { Subscriber } from './subscriber.js';

/** A subscriber that was garbage collected while it was subscribed. */
export interface CollectedSubscriber {
  readonly id: Id;
  /** The class of the object, or of the one that its function was `tiedTo`. */
  readonly className: string;
  /** Its channel, or the pattern that was given to `match`. */
  readonly channelId: Id;
  /** The stack of the call that subscribed it, one frame on each line. */
  readonly stack: string;
}

/** The heading, and the frames of the package where it is installed as a folder. */
const OWN_LINES = /^(Error.*\n)?(.*[\\/]broadcast-center[\\/](dist|lib|channels)[\\/].*\n)*/;

/** The most frames that the bus has between a user's call and this module. */
const OWN_FRAMES = 14;

function callerStack(): string {
  const { stackTraceLimit } = Error;
  const setLimit = (limit: number): boolean => stackTraceLimit > 0 && Reflect.set(Error, 'stackTraceLimit', limit);
  setLimit(stackTraceLimit + OWN_FRAMES);
  const error = new Error();
  setLimit(stackTraceLimit);
  return String(error.stack).replace(OWN_LINES, '');
}

/** Has `listener` told if `subscriber` is collected before it ends in any other way. Call it while that is being added. */
export function reportWhenCollected(
  subscriber: Subscriber,
  channelId: Id,
  listener: (collected: CollectedSubscriber) => void,
): void {
  const { record } = subscriber;
  if (!subscriber.active || !subscriber.weak) return;
  const className = classNameOf(record!.deref()!);
  // Only its text is kept: an error holds the `this` of each frame, which may be the subscriber.
  const stack = callerStack();
  subscriber.onEnd(() => {
    if (record!.deref()) return;
    // A broadcast may be the first to notice, and the listener must not run in the middle of that.
    void Promise.resolve()
      .then(() => listener({ id: subscriber.id, className, channelId, stack }))
      .catch((error: unknown) => console.error('broadcast-center: onCollected failed:', error));
  });
}
