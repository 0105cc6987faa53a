import type { Id } from '../base/types.js';
import { classNameOf } from './descriptions.js';
import type { Subscriber } from './subscriber.js';

/** The argument of `onCollected`. It describes a subscriber that was garbage collected while it was subscribed. */
export interface CollectedSubscriber {
  /** The subscriber id. */
  readonly id: Id;
  /** The name of the object's class. For a function, it is the class of the object that the function was `tiedTo`. */
  readonly className: string;
  /** The id of the subscriber's channel, or the pattern that was given to `center.match`. */
  readonly channelId: Id;
  /** The stack trace of the call that added the subscriber, with one frame on each line. */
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
