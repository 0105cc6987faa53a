import type { CenterSnapshot, ChannelSnapshot } from '../../channels/types.js';
import { check, isObject, type Rule } from '../core/base/checks.js';

const aSnapshot: Rule = ['what inspect() returns', (v) => isObject(v) && ('channels' in v || 'handlers' in v)];

/** A quoted label. All but letters and digits become entity codes, so no id or name can be read as syntax or markup. */
function label(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} ,]/gu, (character) => `#${character.codePointAt(0)};`) || ' '}"`;
}

/** Draws what `inspect()` returns, as the source of a Mermaid flowchart. Arrows are numbered in the order of the calls. */
export function toMermaid(snapshot: CenterSnapshot | ChannelSnapshot): string {
  const channels =
    'channels' in check('snapshot', snapshot, aSnapshot)
      ? (snapshot as CenterSnapshot).channels
      : [snapshot as ChannelSnapshot];
  const lines = channels.flatMap(({ id, kind, state, subscribers = [], handlers = [] }, index) => {
    const channel = `c${index}`;
    const nodes = new Map(subscribers.map((subscriber, at) => [subscriber.id, `${channel}s${at}`]));
    return [
      `${channel}[[${label(`${id}, ${kind}, ${state}`)}]]`,
      ...subscribers.map(
        (subscriber) => `${nodes.get(subscriber.id)}(${label(`${subscriber.id}, ${subscriber.held}`)})`,
      ),
      ...handlers.map(
        ({ subscriberId, types }, at) =>
          `${channel} -->|${label(`${at + 1} ${types.join(', ')}`)}| ${nodes.get(subscriberId)}`,
      ),
    ];
  });
  return ['flowchart LR', ...lines].join('\n  ');
}
