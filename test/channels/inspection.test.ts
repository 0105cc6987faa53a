import { BroadcastCenter, toMermaid } from 'broadcast-center';
import { expect, it } from 'vitest';
import { Inbox, Saved } from '../messages.js';

it('shows channels, the order of handlers and the pool as plain data, and nothing of a private channel', () => {
  const center = new BroadcastCenter({ concurrency: 3 });
  const inbox = new Inbox();
  center.defaultChannel.addSubscriber(inbox, { id: 'inbox' }).pause();
  center.on([Saved, 'a.*'], function log() {}, { id: 1, priority: 5, runOn: 'pool' });
  const vault = center.createPrivateChannel({}, 'vault', 'owner');
  vault.invite({ id: 'plugin' });
  void center.defaultChannel.broadcastAsync(1, { sticky: true });

  expect(JSON.parse(JSON.stringify(center.inspect()))).toEqual({
    channels: [
      {
        id: 'default',
        kind: 'default',
        state: 'open',
        retained: 1,
        subscribers: [
          { id: 'inbox', held: 'weak' },
          { id: 1, held: 'strong' },
        ],
        handlers: [
          { subscriberId: 1, name: 'log', types: ['Saved', 'a.*'], priority: 5, runOn: 'pool', paused: false },
          { subscriberId: 'inbox', name: 'take', types: ['Object'], priority: 0, runOn: 'caller', paused: true },
        ],
      },
      { id: 'vault', kind: 'private', state: 'open' },
    ],
    pool: { accepting: true, concurrency: 3, maxPending: 1_000_000, waiting: 1, running: 0 },
  });
  expect(vault.inspect().subscribers).toEqual([
    { id: 'owner', held: 'weak' },
    { id: 'plugin', held: 'port' },
  ]);
});

it('draws a diagram in which ids stay text', () => {
  const channel = new BroadcastCenter().createPublicChannel('a"]]\nclick');
  channel.on('x|y', () => {}, { id: '<img>' });
  expect(toMermaid(channel.inspect()).split('\n  ')).toEqual([
    'flowchart LR',
    'c0[["a#34;#93;#93;#10;click, public, open"]]',
    'c0s0("#60;img#62;, strong")',
    'c0 -->|"1 x#124;y"| c0s0',
  ]);
  expect(() => toMermaid({} as never)).toThrow(/inspect\(\)/);
});
