import type { Binding } from './binding.js';
import { isThenable } from './checks.js';
import { behindContext } from './context.js';
import { report } from './failures.js';
import type { Method } from './handler.js';
import type { CallOutcome, HandlerCall, Observer } from './types.js';

/** Wraps a handler so that `observers` see each of its calls. What they throw is reported, and changes nothing. */
export function observed(
  method: Method,
  { subscriber, spec }: Binding,
  observers: readonly Observer<unknown>[],
): Method {
  return function (message, context) {
    const { delivery } = behindContext(context)!;
    const call: HandlerCall<unknown> = {
      message,
      channelId: context.channelId,
      senderId: context.senderId,
      subscriberId: subscriber.id,
      handler: spec.name,
      get flow() {
        return delivery.flow;
      },
    };
    const tell = (outcome?: CallOutcome): void => {
      for (const observer of outcome ? [...observers].reverse() : observers) {
        try {
          if (outcome) observer.after?.(call, outcome);
          else observer.before?.(call);
        } catch (error) {
          report(delivery.channel, error, message, undefined, delivery);
        }
      }
    };
    const succeeded = (): void => tell({ failed: false, error: undefined });
    const failed = (error: unknown): never => {
      tell({ failed: true, error });
      throw error;
    };

    tell();
    try {
      const result = method.call(this, message, context);
      return isThenable(result) ? Promise.resolve(result).then(succeeded, failed) : succeeded();
    } catch (error) {
      return failed(error);
    }
  };
}
