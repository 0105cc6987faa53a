import type { Channel, ChannelSnapshot, Id } from 'broadcast-center';
import { byId, element } from './dom.js';

const SHOWN_CALLS = 9;

interface Call {
  readonly type: string;
  readonly subscriberId: Id;
  count: number;
}

/** Shows these channels, their subscribers and the latest handler calls, live. */
export function showPanel(channels: readonly Pick<Channel, 'inspect' | 'observe'>[]): void {
  const calls: Call[] = [];
  for (const channel of channels) {
    channel.observe({
      before({ message, subscriberId }) {
        const { type = message.constructor.name } = message as { type?: string };
        const known = calls.find((call) => call.type === type && call.subscriberId === subscriberId);
        if (known) known.count++;
        else calls.unshift({ type, subscriberId, count: 1 });
        calls.splice(SHOWN_CALLS);
      },
    });
  }
  const draw = (): void => {
    byId('channels').replaceChildren(...channels.map((channel) => drawChannel(channel.inspect())));
    byId('calls').replaceChildren(...calls.map(drawCall));
  };
  draw();
  setInterval(draw, 200);
}

function drawChannel({ id, kind, state, subscribers, retained }: ChannelSnapshot): HTMLElement {
  const chips = subscribers.map((subscriber) => element('li', `chip ${subscriber.held}`, String(subscriber.id)));
  const title = element('h3', '', String(id), element('small', '', `${kind}, ${state}, ${retained} retained`));
  return element('section', '', title, element('ul', 'chips', ...chips));
}

function drawCall({ type, subscriberId, count }: Call): HTMLElement {
  return element('li', '', element('code', '', type), ` to ${subscriberId}`, element('small', '', `×${count}`));
}
