import { check, isThenable, type Rule } from '../base/checks.js';
import type { DeliveryChannel, SendOptions } from '../delivery/delivery.js';
import { reportFailure } from '../delivery/failures.js';
import { overlaps } from '../message/routing-key.js';
import type { Subscriber } from '../subscribers/subscriber.js';

const aCurrentValue: Rule = ['a message or null, not a promise', (v) => !isThenable(v)];

/** Asks each producer whose type a new subscriber takes, and sends its value to that subscriber alone. */
export function askProducers(channel: DeliveryChannel, newcomer: Subscriber, timing: 'sync' | 'async'): void {
  const wanted = newcomer.bindings().flatMap(({ spec }) => (spec.produces ? [] : spec.types));
  const options: SendOptions = { only: newcomer, isolatesFailures: true, suppressesUnhandled: true };
  for (const handler of [...channel.registry.routes.producers]) {
    const { subscriber, spec } = handler;
    const target = subscriber.target();
    if (!target || !newcomer.active || !spec.types.some((type) => wanted.some((other) => overlaps(type, other))))
      continue;
    const sender = channel.senderFor(subscriber.member);
    if (!sender.reaches(newcomer.id)) continue;
    const failed = (error: unknown): void =>
      reportFailure(channel, error, { handler, cause: channel.engine.dispatcher.current });
    try {
      const value = check(
        `the result of ${spec.name}`,
        Reflect.apply(spec.methodOf(target), target, []),
        aCurrentValue,
      );
      if (value == null) continue;
      if (timing === 'async') sender.broadcastAsync(value, undefined, undefined, options).catch(failed);
      else sender.broadcast(value, undefined, undefined, options);
    } catch (error) {
      failed(error);
    }
  }
}
