import { BroadcastCenter, declareHandlers, latest } from 'broadcast-center';
import { createEmitter } from 'broadcast-center/emitter';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';

let lines;
let channel;
beforeEach(() => {
  lines = [];
  channel = new BroadcastCenter().createPublicChannel('editor');
  vi.spyOn(console, 'error').mockImplementation((_format, line) => void lines.push(line));
});
afterEach(() => vi.restoreAllMocks());

function fail() {
  throw new Error('boom');
}
class Saved {}

it.each([
  ['throws', fail, {}],
  ['rejects', async () => fail(), {}],
  ['runs in the pool', fail, { runOn: 'pool' }],
  ['is retried', fail, { retry: { attempts: 2, delay: 0 } }],
  ['runs out of time', () => new Promise(() => {}), { timeout: 1 }],
])('names the class, the method and the type when a handler %s', async (_how, reload, options) => {
  class Pane {
    reload = reload;
  }
  declareHandlers(Pane, { reload: { type: 'saved', channelId: 'editor', ...options } });
  channel.addSubscriber(new Pane(), { id: 'left', weak: false });
  const message = { type: 'saved', password: 'secret' };
  channel.broadcast(message);
  channel.broadcast(message);
  await channel.broadcastAsync(message);
  const line =
    'broadcast-center: the handler "reload" of subscriber "left" (class "Pane") failed on channel "editor", for the type "saved":';
  await expect.poll(() => lines).toEqual([line, line, line]);
});

it('names functions, what they are tied to, static methods and producers', () => {
  class Pane {
    static reload = fail;
    current = fail;
  }
  const pane = new Pane();
  declareHandlers(Pane, { reload: Saved, current: { produces: Number } }, { channelId: 'editor' });
  channel.on(Saved, fail, { id: 'a' });
  channel.on(Saved, () => fail(), { id: 'b', tiedTo: pane });
  channel.on(Saved, latest(1, fail), { id: 'c' });
  channel.addSubscriber(Pane, { id: 'd' });
  channel.broadcast(new Saved());
  createEmitter(channel).on('event', fail, { id: 'e' }).emit('event');
  channel.addSubscriber(pane, { id: 'f' });
  channel.on(Number, () => {});
  expect(lines.map((line) => line.replace(/^broadcast-center: the handler | failed on channel "editor"/g, ''))).toEqual(
    [
      '"fail" of subscriber "a", for an instance of Saved:',
      'of subscriber "b" (tied to class "Pane"), for an instance of Saved:',
      '"fail" of subscriber "c", for an instance of Saved:',
      '"reload" of subscriber "d" (class "Pane"), for an instance of Saved:',
      '"fail" of subscriber "e", for the type "event":',
      '"current" of subscriber "f" (class "Pane"):',
    ],
  );
});

it('still logs, and ends the job, when the message and the subscriber can no longer be read', async () => {
  const [message, owner] = [Proxy.revocable({ type: 'draft' }, {}), Proxy.revocable({}, {})];
  channel.on('draft', async () => (message.revoke(), owner.revoke(), fail()), { id: 'a', tiedTo: owner.proxy });
  expect(await channel.broadcastAsync(message.proxy)).toMatchObject({ failed: 1 });
  expect(lines).toEqual([
    'broadcast-center: the handler of subscriber "a" (tied to class "Object") failed on channel "editor":',
  ]);
});
