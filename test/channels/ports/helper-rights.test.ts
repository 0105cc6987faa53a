// No helper or view, alone or with others, gives anybody a right that its caller lacked.
import * as bus from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { join } from '../../bridge/support.js';
import { Inbox, Saved } from '../../messages.js';

const { BroadcastCenter, declareHandlers, latest, PermissionError, publisherOf, request, savePoint } = bus;
const { InvalidArgumentError, schedule, StateMachine, subscriberOf } = bus;

afterEach(() => vi.useRealTimers());

/** A host, a member, and a port that may send and receive `Saved` unless `grants` says otherwise. */
function setUp(grants?) {
  const center = new BroadcastCenter({ onError() {} });
  const host = center.createPrivateChannel({}, 'c', 'host');
  const member = new Inbox();
  host.addSubscriber(member, { id: 'member' });
  const port = host.invite({ id: 'plugin', send: [Saved], receive: [Saved], ...grants });
  return { center, host, member, port };
}

/** An instance of a granted class, whose `type` field was not granted. */
const disguised = () => Object.assign(new Saved(), { type: 'delete' });

/** The calls of a new handler of `type`. */
function callsOf(channel, type, options?) {
  const handler = vi.fn();
  channel.on(type, handler, options);
  return handler.mock.calls;
}

const objectWith = (method, declaration) =>
  declareHandlers({ method }, { method: { ...declaration, isCommonReceiver: true } });

function restored(subscription) {
  const successor = new Inbox();
  savePoint(subscription).restore(successor);
  return successor;
}

describe('a type field with no grant', () => {
  function machineOn(channel, options?) {
    const machine = new StateMachine(channel, { states: ['kept', 'deleted'] });
    machine.onAny(Saved, () => {}).on('kept', 'delete', () => machine.transition('deleted'));
    machine.start(options);
    return machine;
  }

  it.each([{}, { runOn: 'mailbox' }])('does not move a state machine that started with %o', async (options) => {
    const { host, port } = setUp();
    const machines = [host, host.invite({ receive: [Object] })].map((channel) => machineOn(channel, options));
    await port.broadcastAsync(disguised());
    expect(machines.map(({ state }) => state)).toEqual(['kept', 'kept']);
  });

  it('does not move one when it is set after the send', async () => {
    const { host, port } = setUp({ send: ['save'] });
    const machine = new StateMachine(host, { states: ['kept', 'deleted'] });
    machine.onAny('save', () => {}).onAny('delete', () => machine.transition('deleted'));
    machine.start();
    const message = { type: 'save' };
    const job = port.broadcastAsync(message);
    message.type = 'delete';
    await job;
    expect(machine.state).toBe('kept');
  });

  it('does not move one behind a bridge that does not list it', async () => {
    const [here, there] = [setUp(), setUp()];
    await join(here.host, there.host);
    const machine = machineOn(there.host);
    await bus.collect(here.host, disguised());
    expect([there.member.messages.length, machine.state]).toEqual([1, 'kept']);
  });

  it.each(['saved', 'delete'])('is not routed behind a bridge where its class is called %j', async (wireName) => {
    const [here, there] = [setUp(), setUp()];
    await join(here.host, there.host, { types: { '*': '*', [wireName]: Saved } });
    const calls = [callsOf(there.host, Saved), callsOf(there.host, 'delete')];
    await bus.collect(here.port, disguised());
    expect(calls.map(({ length }) => length)).toEqual([1, 0]);
  });

  it("is not routed to a save point's successor", () => {
    const { host, port } = setUp();
    const [saved, method] = [savePoint(host.on([Saved, 'delete'], () => {})), vi.fn()];
    port.broadcast(disguised());
    saved.restore(objectWith(method, { type: 'delete' }));
    expect(method).not.toHaveBeenCalled();
  });

  it('is not routed when it is retained, produced or copied by middleware', () => {
    const { host, port } = setUp();
    host.use((message) => ({ ...message }));
    port.broadcast(disguised(), { sticky: true });
    port.addSubscriber(objectWith(disguised, { produces: Saved }), { weak: false });
    const method = vi.fn();
    const subscriber = declareHandlers(
      { method, other() {} },
      { method: 'delete', other: Saved },
      { sticky: true, isCommonReceiver: true },
    );
    host.addSubscriber(subscriber);
    expect([method.mock.calls, host.getSticky('delete')]).toEqual([[], undefined]);
  });

  it('does not take a reply to a port that receives only that type', async () => {
    const { host, port } = setUp({ receive: ['ask'] });
    port.on('ask', (_, { reply }) => reply(disguised()));
    const asker = host.invite({ send: ['ask'], receive: ['delete'] });
    await expect(request(asker, { type: 'ask' })).rejects.toThrow(PermissionError);
  });
});

describe('an object as proof', () => {
  const CONTROLS = {
    stop: (center, proof) => center.stopChannel(proof, 'c'),
    terminate: (center, proof) => center.terminateChannel(proof, 'c'),
    admit: (center, proof) => center.addSubscriber(proof, 'c', {}, 'friend'),
    list: (center, proof) => center.getAllSubscribersWeakRef(proof, 'c'),
  };
  const added = (channel, object = new Inbox()) => (channel.addSubscriber(object), object);
  const tied = (channel, tiedTo = {}) => (channel.on(Saved, () => {}, { tiedTo }), tiedTo);

  it.each([
    ["added through the owner's view", ({ host }) => added(subscriberOf(host))],
    ['that a function of the owner is tied to', ({ host }) => tied(subscriberOf(host))],
    ["that is the save point of the owner's function", ({ host }) => savePoint(host.on(Saved, () => {}))],
    ["restored from the owner's function", ({ host }) => restored(host.on(Saved, () => {}))],
    ["restored from a function on the owner's view", ({ host }) => restored(subscriberOf(host).on(Saved, () => {}))],
    ['added by a port', ({ port }) => added(port)],
    ["restored from a port's function", ({ port }) => restored(port.on(Saved, () => {}))],
  ])('one %s does not control the channel', (_, makeProof) => {
    const made = setUp();
    const proof = makeProof(made);
    for (const control of Object.values(CONTROLS)) expect(() => control(made.center, proof)).toThrow(PermissionError);
  });

  it("one restored from the owner's function can be removed, and then cannot send", () => {
    const { center, host } = setUp();
    const successor = restored(subscriberOf(host).on(Saved, () => {}));
    center.broadcast(successor, 'c', new Saved());
    host.removeSubscriber(successor);
    expect(() => center.broadcast(successor, 'c', new Saved())).toThrow(PermissionError);
    expect(host.broadcast(new Saved()).delivered).toBe(1);
  });

  it("one restored from the owner's function cannot remove the owner's other functions", () => {
    const { center, host } = setUp();
    const guard = () => {};
    host.on(Saved, guard);
    const successor = restored(subscriberOf(host).on(Saved, () => {}));
    expect(() => center.removeSubscriber(successor, 'c', guard)).toThrow(PermissionError);
  });

  it.each([
    ['added by', added],
    ['restored on', (port) => restored(subscriberOf(port).on(Saved, () => {}))],
  ])("one %s a port has that port's grants, and ends with it", (_, makeProof) => {
    const { center, host, member, port } = setUp({ to: ['host'] });
    const proof = makeProof(port);
    center.broadcast(proof, 'c', new Saved());
    expect(() => center.broadcast(proof, 'c', 'text')).toThrow(PermissionError);
    expect(() => center.broadcast(proof, 'c', new Saved(), 'member')).toThrow(PermissionError);
    expect(() => center.removeSubscriber(proof, 'c', 'member')).toThrow(PermissionError);
    host.revoke('plugin');
    expect(() => center.broadcast(proof, 'c', new Saved())).toThrow(PermissionError);
    expect(member.messages).toEqual([]);
  });
});

describe('a context that a port has kept', () => {
  /** The port's handler runs first, and the host's `calls` last. */
  function keep() {
    const made = setUp({ send: [] });
    let context;
    made.port.on(Saved, (_, given) => (context = given), { priority: 1 });
    const calls = callsOf(made.host, Saved);
    made.host.broadcast(new Saved());
    return { ...made, context, calls };
  }

  it.each(['active', 'revoked'])("does not let latest repeat a message to another's handler, when %s", (state) => {
    vi.useFakeTimers();
    const { host, context, calls } = keep();
    if (state === 'revoked') host.revoke('plugin');
    const throttled = latest(10, () => {});
    for (const message of [1, 2]) {
      try {
        throttled(message, context);
      } catch {
        // It may refuse a context whose call is over.
      }
    }
    vi.advanceTimersByTime(10);
    expect(calls).toHaveLength(1);
  });

  it("sends with the port's grants, by any helper", async () => {
    const { context } = keep();
    expect(() => publisherOf(context).broadcast(new Saved())).toThrow(PermissionError);
    expect(() => schedule(context, new Saved(), { delay: 1 })).toThrow(PermissionError);
    await expect(request(context, new Saved())).rejects.toThrow(PermissionError);
  });
});

describe('views', () => {
  it("a publisher of a port takes no rights from the owner's context", () => {
    const { host, member, port } = setUp();
    let context;
    host.on(String, (_, given) => (context = given));
    host.broadcast('text', { to: ['host'] });
    expect(() => publisherOf(port, context).broadcast('text')).toThrow(PermissionError);
    publisherOf(port, context).broadcast(new Saved());
    expect(member.senders).toEqual(['plugin']);
  });

  it('one half does not serve as the other, nor as the handle', async () => {
    const { host } = setUp();
    const [publisher, subscriber] = [publisherOf(host), subscriberOf(host)];
    for (const misuse of [
      () => publisherOf(subscriber),
      () => schedule(subscriber, 1, { delay: 1 }),
      () => subscriberOf(publisher),
      () => bus.messages(publisher, Object),
      () => new StateMachine(publisher, { states: ['only'] }),
    ])
      expect(misuse).toThrow(InvalidArgumentError);
    await expect(request(subscriber, 1)).rejects.toThrow(InvalidArgumentError);
    await expect(bus.waitFor(publisher, Object)).rejects.toThrow(InvalidArgumentError);
    for (const view of [publisher, subscriber]) await expect(join(view, view)).rejects.toThrow(InvalidArgumentError);
  });

  it('the targets of to() hold through every helper', async () => {
    vi.useFakeTimers();
    const { host, member } = setUp();
    const [calls, view] = [callsOf(host, Number), publisherOf(host.to('host'))];
    view.broadcast(1, { sticky: true });
    schedule(view, 2, { delay: 1 });
    await Promise.all([bus.collect(view, 3), vi.advanceTimersByTimeAsync(1)]);
    expect(() => schedule(view, 4, { delay: 1, to: ['member'] })).toThrow(InvalidArgumentError);
    await expect(request(view, 5, { to: ['member'] })).rejects.toThrow(InvalidArgumentError);
    expect([calls.length, member.messages, callsOf(host, Number, { id: 'late', sticky: true })]).toEqual([3, [], []]);
  });
});

describe('what a port leaves for later', () => {
  it('is checked again when its schedule fires', () => {
    vi.useFakeTimers();
    const { member, port } = setUp({ send: ['save'] });
    const message = { type: 'save' };
    schedule(port, message, { delay: 1 });
    message.type = 'delete';
    vi.advanceTimersByTime(1);
    expect(member.messages).toEqual([]);
  });

  it('reaches no newcomer outside its targets', () => {
    const { host, port } = setUp({ to: ['host'] });
    const to = ['host'];
    port.broadcast(new Saved(), { sticky: true, to });
    to.push('late');
    port.addSubscriber(
      objectWith(() => new Saved(), { produces: Saved }),
      { weak: false },
    );
    expect(callsOf(host, Saved, { id: 'late', sticky: true })).toEqual([]);
  });

  it("does not replace the owner's retained message", () => {
    const { host, port } = setUp();
    host.broadcast(new Saved('of the host'), { sticky: true });
    port.broadcast(new Saved('of the port'), { sticky: true });
    host.revoke('plugin');
    expect(host.getSticky(Saved).path).toBe('of the host');
  });

  it('cannot be restored past its grants, nor once it is revoked', () => {
    const { host, port } = setUp();
    const saved = savePoint(port.on(Object, () => {}));
    expect(() => saved.restore(objectWith(() => {}, { type: String }))).toThrow(PermissionError);
    expect(() => saved.restore(objectWith(() => 'text', { produces: String }))).toThrow(PermissionError);
    host.revoke('plugin');
    expect(() => saved.restore(new Inbox())).toThrow(PermissionError);
  });
});
