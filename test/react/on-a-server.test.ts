import { EventEmitter } from 'node:events';
import { BroadcastCenter, InvalidArgumentError } from 'broadcast-center';
import { useMessage, useSticky } from 'broadcast-center/react';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { expect, it } from 'vitest';

const render = (Component) => renderToString(createElement(Component));

it('renders the retained message, and subscribes nothing', () => {
  const channel = new BroadcastCenter().defaultChannel;
  channel.broadcast('retained', { sticky: true });
  const html = render(() => (useMessage(channel, String, () => {}), useSticky(channel, String)));
  expect(html).toBe('retained');
  expect(channel.inspect().subscribers).toEqual([]);
});

it('refuses bad arguments while it renders', () => {
  const channel = new BroadcastCenter().defaultChannel;
  for (const hook of [
    () => useSticky({}, String),
    () => useSticky(channel, 5),
    () => useMessage({}, String, () => {}),
    () => useMessage(undefined, String, () => {}),
    () => useMessage(new BroadcastCenter(), String, () => {}),
    () => useMessage(new EventEmitter(), String, () => {}),
    () => useMessage(channel.to('left'), String, () => {}),
    () => useMessage(channel, String),
    () => useMessage(channel, String, () => {}, { tiedTo: {} }),
  ])
    expect(() => render(hook)).toThrow(InvalidArgumentError);
});
