import * as bus from 'broadcast-center';
import { bridge, connectPort, messagePortTransport, servePort } from 'broadcast-center/bridge';
import { createEmitter } from 'broadcast-center/emitter';
import { expect, it, vi } from 'vitest';
import { computed, createSSRApp, h, reactive, readonly, ref, toRaw, watch } from 'vue';
import { renderToString } from 'vue/server-renderer';
import { collectGarbage } from './support.js';

const { BroadcastCenter, declareHandlers, OnMessage } = bus;

/** What a component gets back of a value that it has put into its state. */
const stores = {
  reactive: (value) => reactive({ nested: [value] }).nested[0],
  ref: (value) => ref(value).value,
  readonly: (value) => readonly({ value }).value,
};

it.each(Object.entries(stores))("the bus's objects work inside %s", async (_name, stored) => {
  const center = stored(new BroadcastCenter());
  const channel = stored(center.createPublicChannel('ui'));
  const owner = stored(center.createPrivateChannel({}, 'plugins'));
  const port = stored(owner.invite({ send: [Object], receive: [Object] }));
  const heard = [];

  const subscription = stored(channel.on(String, (text, context) => stored(context).reply(text), { id: 'echo' }));
  stored(center.match('*')).on(String, (text) => heard.push(text));
  stored(bus.subscriberOf(owner)).on(Number, (n, { reply }) => reply(n + 1));
  expect(await bus.request(stored(channel.to('echo')), 'a')).toBe('a');
  expect(await bus.request(port, 1)).toBe(2);

  subscription.pause();
  expect(subscription.paused).toBe(true);
  const savePoint = stored(bus.savePoint(subscription));
  const stream = stored(bus.messages(channel, String));
  stored(bus.publisherOf(channel)).broadcast('b');
  expect(await stream.next()).toEqual({ done: false, value: 'b' });
  savePoint.discard();
  stored(bus.schedule(channel, 'never', { delay: 60_000 })).cancel();
  stored(channel.use(() => null)).remove();

  const machine = stored(new bus.StateMachine(channel, { states: ['off', 'on'] }));
  machine.on('off', Boolean, () => machine.transition('on')).start();
  channel.broadcast(true);
  expect(machine.state).toBe('on');

  const emitter = stored(createEmitter(channel));
  emitter.once('event', (payload) => heard.push(payload)).emit('event', 'c');
  expect(heard).toEqual(['b', 'c']);
  await center.shutdown();
});

it('bridges, transports and connected ports work inside reactive state', async () => {
  const stored = stores.reactive;
  const [left, right] = [new BroadcastCenter().defaultChannel, new BroadcastCenter().defaultChannel].map(stored);
  const [bridged, served] = [new MessageChannel(), new MessageChannel()];
  const options = stored({ types: ['ask'] });
  const owner = new BroadcastCenter().createPrivateChannel({}, 'plugins');
  const [port, ...bridges] = (
    await Promise.all([
      connectPort(served.port1, options),
      servePort(stored(owner.invite({ send: ['ask'], receive: [Number] })), served.port2, options),
      bridge(left, stored(messagePortTransport(bridged.port1)), options),
      bridge(right, stored(messagePortTransport(bridged.port2)), options),
    ])
  ).map(stored);
  for (const channel of [right, owner]) channel.on('ask', ({ list }, { reply }) => reply(list.length));
  const message = stored({ type: 'ask', list: [1, 2] });
  expect([await bus.request(left, message), await bus.request(port, message)]).toEqual([2, 2]);
  await Promise.all(bridges.map((each) => each.close()));
});

it('a component keeps a channel and a subscription in its data, under a deep watcher', async () => {
  const channel = new BroadcastCenter().defaultChannel;
  const app = createSSRApp({
    data: () => ({ channel, subscription: undefined, count: 0 }),
    created() {
      watch(this.$data, () => {}, { deep: true });
      this.subscription = this.channel.on(Number, (n) => (this.count += n), { tiedTo: this });
      this.channel.broadcast(2);
      this.subscription.unsubscribe();
      this.channel.broadcast(3);
    },
    render() {
      return h('p', this.count);
    },
  });
  expect(await renderToString(app)).toBe('<p>2</p>');
});

class Counter {
  count = 0;
  @OnMessage(Number, { isCommonReceiver: true }) add(n) {
    this.count += n;
  }
}
const literal = () => ({ count: 0, add: Counter.prototype.add });
const declare = (object) => declareHandlers(object, { add: Number }, { isCommonReceiver: true });

it.each([
  ['an instance', () => reactive(new Counter())],
  ['a literal that was declared before', () => reactive(declare(literal()))],
  ['a literal that was declared after', () => declare(reactive(literal()))],
  ['a literal that was declared both times', () => declare(reactive(declare(literal())))],
])('the proxy of %s is delivered to, and its changes are seen, while its object lives', async (_name, make) => {
  const center = new BroadcastCenter();
  const channels = [center.defaultChannel, center.createPrivateChannel({}, 'private')];
  const raw = toRaw(make());
  for (const channel of channels) channel.addSubscriber(reactive(raw));
  await collectGarbage();
  const count = computed(() => reactive(raw).count);
  expect(count.value).toBe(0);
  for (const channel of channels) channel.broadcast(2);
  expect(count.value).toBe(4);
  center.removeSubscriber(reactive(raw));
  expect(center.broadcast(1).delivered).toBe(0);
});

it('a dropped proxy is collected', async () => {
  const onCollected = vi.fn();
  const center = new BroadcastCenter({ onCollected });
  center.addSubscriber(reactive(declare(literal())));
  await collectGarbage();
  expect(onCollected).toHaveBeenCalledOnce();
});

it('a proxy whose handler is #private is refused with the cause', () => {
  class Hidden {
    // eslint-disable-next-line no-unused-private-class-members -- the bus calls it
    @OnMessage(Number) #add() {}
  }
  expect(() => new BroadcastCenter().addSubscriber(reactive(new Hidden()))).toThrow(/"#add".*through a proxy/);
});

it('removing the proxy of an object that was added itself names the cause', () => {
  const [center, counter] = [new BroadcastCenter(), new Counter()];
  center.addSubscriber(counter);
  expect(() => center.removeSubscriber(reactive(counter))).toThrow('A proxy does not stand for its object');
});

it("each new proxy of a reactive object, as Pinia makes for an action's this, stands for the same subscriber", async () => {
  const center = new BroadcastCenter();
  const emitter = createEmitter(center.defaultChannel);
  const store = reactive(declare(literal()));
  const inAction = () => new Proxy(store, {});
  const listener = vi.fn();
  center.addSubscriber(inAction());
  center.createPrivateChannel(inAction(), 'cart');
  emitter.on('tied', listener, { tiedTo: inAction() });
  await collectGarbage();
  center.broadcast(1);
  center.broadcast(inAction(), 'cart', 2);
  expect([store.count, emitter.emit('tied')]).toEqual([3, true]);
  center.removeSubscriber(inAction());
  emitter.off('tied', listener, { tiedTo: inAction() });
  expect([center.broadcast(1).delivered, emitter.emit('tied')]).toEqual([0, false]);
});

it('a proxy that throws for unknown names can be a subscriber', () => {
  const counter = new Counter();
  const strict = new Proxy(counter, { get: (target, name) => (name in target ? target[name] : target.unknown.name) });
  const center = new BroadcastCenter();
  center.defaultChannel.addSubscriber(strict, { weak: false });
  center.broadcast(2);
  expect(counter.count).toBe(2);
});
