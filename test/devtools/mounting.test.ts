import { BroadcastCenter, InvalidArgumentError, publisherOf } from 'broadcast-center';
import { mountInspector } from 'broadcast-center/devtools';
import { describe, expect, it } from 'vitest';
import { Inbox } from '../messages.js';
import { callingLoop, PLAIN_LOOPS } from '../plain-path.js';
import { deferred, times } from '../support.js';
import { createPage, fail, inspected, mount } from './support.js';

describe('channels', () => {
  it('are listed with their state, counts and subscribers', () => {
    const { center, shop, panel } = inspected();
    const plugins = center.createPrivateChannel({}, 'plugins');
    panel.inspector.addChannel(plugins);
    const inbox = new Inbox();
    shop.addSubscriber(inbox);
    shop.on(['order', 'cart.*'], fail, { id: 'stock' });
    shop.on('mail', function sendMail() {}).pause();
    plugins.invite({ id: 'spell', receive: ['text'] }).on('text', () => {});
    shop.broadcast({ type: 'order' }, { sticky: true });
    plugins.broadcast({ type: 'other' });
    shop.stop();
    expect(panel.channels()).toEqual([
      'default (default): 0 subscribers, 0 sent',
      'shop (public, stopped): 3 subscribers, 1 sent, 1 failed, 1 sticky',
      'plugins (private): 2 subscribers, 1 sent, 1 unhandled',
    ]);
    expect(panel.members()).toEqual([
      'Inbox weak Object',
      'stock strong order, cart.*',
      'sendMail strong paused mail',
      '(owner) weak no handler',
      'spell port text',
    ]);
    shop.removeSubscriber(inbox);
    expect(panel.members()).toHaveLength(4);
  });

  it('are seen from their first message, also under a reused id or a number', () => {
    const { center, shop, panel } = inspected();
    shop.broadcast('old');
    shop.terminate();
    center.createPublicChannel('shop').broadcast('new');
    center.createPublicChannel(7).broadcast('new');
    expect(panel.rows()).toEqual(['shop', 'shop', '7'].map((id) => `${id} String → nobody: unhandled`));
    expect(panel.channels().slice(1)).toEqual(
      ['shop', '7'].map((id) => `${id} (public): 0 subscribers, 1 sent, 1 unhandled`),
    );
  });

  it('can report a failure after they are terminated', async () => {
    const { shop, panel } = inspected();
    const work = deferred();
    shop.on(String, () => work.promise);
    shop.broadcast('text');
    shop.terminate();
    expect(panel.channels()).toHaveLength(1);
    work.reject(new Error('late'));
    await expect.poll(panel.counts).toMatchObject({ failed: 1, unfinished: 0 });
  });

  it('and their subscribers are shown a page at a time', () => {
    const { center, shop, panel } = inspected();
    times(100, (n) => (center.createPublicChannel(n), shop.on('order', () => {})));
    expect([panel.channels().length, panel.members().length]).toEqual([50, 20]);
    panel.button('Show 50 of 52 more channels').click();
    panel.button('Show 20 of 80 more subscribers').click();
    expect([panel.channels().length, panel.members().length]).toEqual([100, 40]);
  });

  it("that are private appear only with their owner's handle", () => {
    const center = new BroadcastCenter();
    const [shown, hidden] = ['shown', 'secret-1'].map((id) => center.createPrivateChannel({}, id, 'host'));
    const panel = mount(center, { privateChannels: [shown, shown] });
    const other = mount(center);
    const later = center.createPrivateChannel({}, 'secret-2', 'host');
    for (const channel of [shown, hidden, later]) channel.broadcast(channel.id);
    expect(panel.rows()).toEqual(['shown String host → nobody: unhandled']);
    expect(panel.text('.panel')).not.toContain('secret');
    expect(other.text('.panel')).not.toMatch(/secret|shown/);
    expect(other.counts().sent).toBe(0);

    shown.terminate();
    center.createPrivateChannel({}, 'shown').broadcast('of another owner');
    panel.inspector.addChannel(shown);
    panel.inspector.addChannel(later);
    later.broadcast('seen');
    expect(panel.rows().slice(1)).toEqual(['secret-2 String host → nobody: unhandled']);
  });
});

function loopOf(channel) {
  let loop;
  const subscription = channel.on('probe', () => void (loop = callingLoop()));
  times(2, () => channel.broadcast({ type: 'probe' }));
  subscription.unsubscribe();
  return loop;
}

describe('bad arguments', () => {
  const center = new BroadcastCenter();
  const plugins = center.createPrivateChannel({}, 'plugins');
  const notOwners = [
    ['a port', plugins.invite(), "an owner's handle"],
    ['a view', publisherOf(plugins), "an owner's handle"],
    ['the result of getChannel', center.getChannel('plugins'), "an owner's handle"],
    ['an object that inherits from the handle', Object.create(plugins), "an owner's handle"],
    ['a public handle', center.defaultChannel, "an owner's handle"],
    ['an id', 'plugins', "an owner's handle"],
    ["another center's handle", new BroadcastCenter().createPrivateChannel({}, 'plugins'), 'another center'],
  ];

  it.each(notOwners)("%s is no owner's handle, and nothing is mounted", (_, handle, text) => {
    const { body, intervals } = createPage();
    const call = () => mountInspector(body, center, { privateChannels: [plugins, handle] });
    expect(call).toThrow(InvalidArgumentError);
    expect(call).toThrow(new RegExp(`options.privateChannels\\[1\\].*${text}`));
    expect([body.childNodes.length, intervals.size]).toEqual([0, 0]);
    expect(PLAIN_LOOPS).toContain(loopOf(center.defaultChannel));
    expect(() => mount(center).inspector.addChannel(handle)).toThrow(text);
  });

  it('name their cause', () => {
    const { body, window } = createPage();
    expect(() => mountInspector(null, center)).toThrow('Expected element to be an element');
    expect(() => mountInspector('#panel', center)).toThrow('Expected element to be an element');
    expect(() => mountInspector(window.document.implementation.createHTMLDocument().body, center)).toThrow(
      'has a window',
    );
    expect(() => mountInspector(body, plugins)).toThrow('Expected center to be a BroadcastCenter');
    expect(() => mountInspector(body, center, { max: 1 })).toThrow('among privateChannels, maxMessages');
    expect(() => mountInspector(body, center, { privateChannels: plugins })).toThrow('an array');
    for (const maxMessages of [0, 1.5, Infinity])
      expect(() => mountInspector(body, center, { maxMessages })).toThrow('options.maxMessages');
  });
});

it('mounts in a shadow root, but in no other fragment', () => {
  const { body, window } = createPage();
  const shadow = body.attachShadow({ mode: 'closed' });
  const center = new BroadcastCenter();
  const inspector = mountInspector(shadow, center);
  expect(shadow.firstChild.shadowRoot.textContent).toContain('The log is empty.');
  inspector.unmount();
  expect(shadow.childNodes).toHaveLength(0);
  expect(() => mountInspector(window.document.createDocumentFragment(), center)).toThrow('or a shadow root');
});

describe('unmounting', () => {
  it('leaves no element, timer or hook, and the plain path is back', () => {
    const center = new BroadcastCenter();
    const page = createPage();
    page.body.append('mine');
    const { inspector } = mount(center, {}, page);
    const during = center.createPublicChannel('during');
    expect(loopOf(during)).toBe('general');
    inspector[Symbol.dispose]();
    inspector.unmount();
    inspector.addChannel(center.createPrivateChannel({}, 'late'));
    expect([page.body.innerHTML, page.intervals.size]).toEqual(['mine', 0]);
    for (const channel of [center.defaultChannel, during, center.createPublicChannel('after')])
      expect(PLAIN_LOOPS).toContain(loopOf(channel));
  });

  it('one of two inspectors leaves the other at work', async () => {
    const { center, shop, panel: first } = inspected();
    const work = deferred();
    shop.on(String, () => work.promise, { id: 'stock' });
    shop.broadcast('one');
    const second = mount(center);
    shop.broadcast('two');
    expect([first.counts().unfinished, second.counts().unfinished]).toEqual([2, 1]);
    first.inspector.unmount();
    work.resolve();
    center.createPublicChannel('mail').broadcast('three');
    await expect.poll(second.rows).toEqual(['shop String → stock: delivered', 'mail String → nobody: unhandled']);
    expect(second.counts()).toEqual({ sent: 2, failed: 0, unhandled: 1, unfinished: 0 });
  });

  it('and mounting work from inside a handler', () => {
    const center = new BroadcastCenter();
    let panel, step;
    center.on(String, () => void step?.());
    center.on(String, () => {}, { id: 'second' });
    times(3, () => center.broadcast('warm'));
    step = () => (panel = mount(center));
    expect(center.broadcast('mount').delivered).toBe(2);
    expect(panel.rows()).toEqual(['default String → second: delivered']);
    step = panel.inspector.unmount;
    expect(center.broadcast('unmount').delivered).toBe(2);
  });

  it("leaves the app's observers, which see the same all the time", () => {
    const { shop, panel } = inspected();
    const seen = [];
    shop.on(String, () => {}, { id: 'stock' });
    shop.observe({ before() {} }).remove();
    shop.broadcast('unobserved');
    shop.observe({ after: ({ message }) => seen.push(message) });
    shop.broadcast('mounted');
    expect(panel.rows()).toEqual(times(2, () => 'shop String → stock: delivered'));
    panel.inspector.unmount();
    shop.broadcast('unmounted');
    expect(seen).toEqual(['mounted', 'unmounted']);
  });
});
