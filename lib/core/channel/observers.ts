import { isThenable } from '../base/checks.js';
import { behindContext } from '../delivery/context.js';
import { reportFailure } from '../delivery/failures.js';
import type { Binding } from '../subscribers/binding.js';
import type { Method } from '../subscribers/handler-spec.js';
import type { CallOutcome, HandlerCall, Observer } from './types.js';

/** Wraps a handler so that `observers` see each of its calls. What they throw is reported, and changes nothing. */
export function observed(
  method: Method,
  { subscriber, spec }: Binding,
  observers: readonly Observer<unknown>[],
): Method {
  return function (message, context) {
    const { delivery, recipient } = behindContext(context)!;
    let hasEnded = false;
    const call: HandlerCall<unknown> = {
      message,
      channelId: delivery.channel.id,
      senderId: delivery.sender?.id,
      subscriberId: subscriber.id,
      handler: spec.name,
      get flow() {
        return delivery.flow;
      },
    };
    const tell = (outcome?: CallOutcome): void => {
      if (hasEnded) return;
      hasEnded = outcome !== undefined;
      for (const observer of outcome ? [...observers].reverse() : observers) {
        try {
          if (outcome) observer.after?.(call, outcome);
          else observer.before?.(call);
        } catch (error) {
          reportFailure(delivery.channel, error, { message, cause: delivery });
        }
      }
    };
    const succeeded = (): void => tell({ failed: false, error: undefined });
    const failed = (error: unknown): never => {
      tell({ failed: true, error });
      throw error;
    };

    if (spec.options.timeout !== undefined) recipient!.onAbandoned = (error) => tell({ failed: true, error });
    tell();
    try {
      const result = method.call(this, message, context);
      return isThenable(result) ? Promise.resolve(result).then(succeeded, failed) : succeeded();
    } catch (error) {
      return failed(error);
    }
  };
}
