import type { Binding } from './binding.js';
import type { ChannelCore } from './channel-core.js';
import { check, isThenable, type Rule } from './checks.js';
import type { Terms } from './delivery.js';
import { report } from './failures.js';
import { overlaps } from './kind.js';
import type { Subscriber } from './subscriber.js';

const aCurrentValue: Rule = ['a message or null, not a promise', (v) => !isThenable(v)];

/** Asks each producer whose type a new subscriber takes, and sends its value to that subscriber alone. */
export function supply(
  channel: ChannelCore,
  producers: readonly Binding[],
  newcomer: Subscriber,
  async: boolean,
): void {
  const wanted = newcomer.bindings().flatMap(({ spec }) => (spec.produces ? [] : spec.types));
  const terms: Terms = { only: newcomer, isolated: true };
  for (const { subscriber, spec } of producers) {
    const target = subscriber.target();
    if (!target || !newcomer.active || !spec.types.some((type) => wanted.some((other) => overlaps(type, other))))
      continue;
    const sender = channel.senderFor(subscriber.member);
    if (!sender.reaches(newcomer.id)) continue;
    const failed = (error: unknown): void =>
      report(channel, error, undefined, subscriber.id, channel.engine.dispatcher.current);
    try {
      const value = check(
        `the result of ${spec.name}`,
        Reflect.apply(spec.methodOf(target), target, []),
        aCurrentValue,
      );
      if (value == null) continue;
      if (async) sender.broadcastAsync(value, undefined, undefined, terms).catch(failed);
      else sender.broadcast(value, undefined, undefined, terms);
    } catch (error) {
      failed(error);
    }
  }
}
