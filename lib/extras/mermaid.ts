import type { CenterSnapshot, ChannelSnapshot } from '../../channels/types.js';
import { check, isObject, type Rule } from '../core/base/checks.js';

const aSnapshot: Rule = ['what inspect() returns', (v) => isObject(v) && ('channels' in v || 'handlers' in v)];

/** A quoted label. All but letters and digits become entity codes, so no id or name can be read as syntax or markup. */
function label(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} ,]/gu, (character) => `#${character.codePointAt(0)};`) || ' '}"`;
}

/**
 * Draws the result of `center.inspect()` or `channel.inspect()` as a diagram. The arrows are numbered in the order in
 * which the handlers are called.
 *
 * @returns The source text of a Mermaid flowchart.
 * @throws InvalidArgumentError if the argument is not a snapshot.
 * @example
 * import { BroadcastCenter, toMermaid } from 'broadcast-center';
 *
 * const editor = new BroadcastCenter().createPublicChannel('editor');
 * editor.on('saved', () => {}, { id: 'left' });
 * console.log(toMermaid(editor.inspect()));
 * // Prints: flowchart LR
 * // Prints:   c0[["editor, public, open"]]
 * // Prints:   c0s0("left, strong")
 * // Prints:   c0 -->|"1 saved"| c0s0
 */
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
