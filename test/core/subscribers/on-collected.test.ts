import { BroadcastCenter, declareHandlers, messages, savePoint } from 'broadcast-center';
import { createEmitter } from 'broadcast-center/emitter';
import { afterEach, expect, it, vi } from 'vitest';
import { collectGarbage, nextTurn } from '../../support.js';

class Pane {
  reload() {}
}
declareHandlers(Pane, { reload: { type: String, isCommonReceiver: true } });

function setUp() {
  const heard = [];
  const center = new BroadcastCenter({ onCollected: (subscriber) => heard.push(subscriber) });
  return { center, heard, channel: center.createPublicChannel('editor') };
}
afterEach(() => vi.restoreAllMocks());

it('tells the id, class, channel and stack of a subscriber that nobody held', async () => {
  const { channel, heard } = setUp();
  const openPane = () => channel.addSubscriber(new Pane());
  const subscription = openPane();
  await collectGarbage();
  const stack = expect.stringMatching(/openPane .*on-collected\.test\.ts/);
  expect(heard).toEqual([{ id: subscription.id, className: 'Pane', channelId: 'editor', stack }]);
});

it('hears of each way to subscribe weakly, once', async () => {
  const { center, channel, heard } = setUp();
  center.createPublicChannel('editor2');
  const owner = center.createPrivateChannel({}, 'plugins');
  channel.on(String, () => {}, { id: 'tied', tiedTo: new Pane() });
  createEmitter(channel).on('saved', () => {}, { id: 'listener', tiedTo: new Pane() });
  center.match('*').addSubscriber(new Pane(), { id: 'pattern' });
  owner.invite({ id: 'port', receive: [String] }).addSubscriber(new Pane());
  center.createPrivateChannel(new Pane(), 'dropped', 'owner');
  savePoint(channel.on(String, () => {}, { id: 'successor' })).restore(new Pane());
  await center.addSubscriberAsync('editor', new Pane(), 'async');
  await collectGarbage();
  expect(heard.map(({ id, className, channelId }) => `${id} ${className} ${channelId}`).sort()).toEqual([
    'async Pane editor',
    'listener Pane editor',
    'owner Pane dropped',
    'pattern Pane *',
    'port Pane plugins',
    'successor Pane editor',
    'tied Pane editor',
  ]);
  owner.terminate();
});

it('hears nothing of those that are held, or that ended first', async () => {
  const { center, channel, heard } = setUp();
  const [kept, controller] = [new Pane(), new AbortController()];
  channel.addSubscriber(kept);
  channel.addSubscriber(new Pane(), { weak: false });
  channel.addSubscriber(new Pane()).unsubscribe();
  channel.addSubscriber(new Pane(), { signal: controller.signal });
  channel.addSubscriber(new Pane(), { signal: AbortSignal.abort() });
  channel.on(String, () => {}, { tiedTo: new Pane(), once: true });
  center.createPublicChannel('ended').addSubscriber(new Pane());
  center.terminateChannel('ended');
  await messages(channel, String).return();
  controller.abort();
  channel.broadcast('x');
  await collectGarbage();
  expect(heard).toEqual([]);
  channel.removeSubscriber(kept);
});

it('its stack does not hold an object that has added itself', async () => {
  const { channel, heard } = setUp();
  class SelfAdding extends Pane {
    start() {
      channel.addSubscriber(this);
    }
  }
  new SelfAdding().start();
  await collectGarbage();
  expect(heard).toMatchObject([{ className: 'SelfAdding', stack: expect.stringContaining('SelfAdding.start') }]);
});

it('is not called in the middle of the broadcast that notices', async () => {
  const { channel, heard } = setUp();
  channel.addSubscriber(new Pane());
  await nextTurn();
  globalThis.gc();
  expect([channel.broadcast('x').delivered, heard.length]).toEqual([0, 0]);
  await collectGarbage();
  expect(heard).toHaveLength(1);
});

it('logs what it throws', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  const center = new BroadcastCenter({ onCollected: () => Promise.reject('boom') });
  center.addSubscriber(new Pane());
  await collectGarbage();
  expect(log).toHaveBeenCalledWith('broadcast-center: onCollected failed:', 'boom');
  expect(center.broadcast('x').delivered).toBe(0);
});

it('captures no stack while it is not given', () => {
  const center = new BroadcastCenter();
  const { center: watched } = setUp();
  const prepare = vi.spyOn(Error, 'prepareStackTrace').mockReturnValue('');
  center.addSubscriber(new Pane());
  expect(prepare).not.toHaveBeenCalled();
  watched.addSubscriber(new Pane());
  expect(prepare).toHaveBeenCalledOnce();
});
