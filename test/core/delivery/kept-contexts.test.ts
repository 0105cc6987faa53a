// A context of the plain path has no delivery behind it until it is used, which may be long after its broadcast.
import { BroadcastCenter, publisherOf } from 'broadcast-center';
import { describe, expect, it } from 'vitest';
import { callingLoop, PLAIN_LOOPS, warmUp } from '../../plain-path.js';
import { nextTurn } from '../../support.js';

describe.each(PLAIN_LOOPS)('a context from the %s loop', (loop) => {
  /** `send` returns the context that the first of two handlers got, having run `action` in that handler. */
  async function setUp() {
    const center = new BroadcastCenter({ errors: 'throw' });
    const [channel, other] = ['c', 'other'].map((id) => center.createPublicChannel(id));
    const flows = [];
    let latest;
    let pending;
    channel.on(String, (_, context) => {
      latest = { context, loop: callingLoop() };
      pending?.(context);
    });
    channel.on(String, () => {});
    for (const each of [channel, other]) each.on(Number, (_, { flow }) => void flows.push(flow));
    await warmUp(loop, () => channel.broadcast('warm'));
    function send(action = undefined) {
      pending = action;
      const receipt = channel.broadcast('x');
      return { ...latest, receipt };
    }
    function sendFirst(action = undefined) {
      const sent = send(action);
      expect(sent.loop).toBe(loop);
      return sent.context;
    }
    return { channel, other, flows, send, sendFirst };
  }

  it('describes its broadcast afterwards', async () => {
    const context = (await setUp()).sendFirst();
    await nextTurn();
    const { channelId, senderId, messageId, cancelled, signal, reply } = context;
    expect([channelId, senderId, messageId]).toEqual(['c', undefined, undefined]);
    expect([cancelled, signal.aborted, reply(1)]).toEqual([false, false, false]);
  });

  it('has one flow, which no other broadcast has', async () => {
    const { send, sendFirst } = await setUp();
    const [first, second] = [sendFirst(), send().context];
    expect(second.flow.id).not.toBe(first.flow.id);
    expect(first.flow).toBe(first.flow);
  });

  it('sends in its own flow afterwards, in every way', async () => {
    const { other, flows, send, sendFirst } = await setUp();
    const context = sendFirst();
    send();
    await nextTurn();
    context.broadcast(1);
    await context.broadcastAsync(2);
    publisherOf(other, context).broadcast(3);
    expect(flows.map(({ id }) => id)).toEqual(Array(3).fill(context.flow.id));
  });

  it.each([
    ['was left alone', () => {}],
    ['was handed over', ({ channelId }) => channelId],
  ])('that %s keeps apart from a later broadcast in which it is used', async (_, action) => {
    const { channel, flows, send, sendFirst } = await setUp();
    const old = sendFirst(action);
    const { context, receipt } = send(() => (channel.broadcast(1), old.cancel(), old.broadcast(2)));
    expect(receipt).toMatchObject({ status: 'done', delivered: 2 });
    expect([old.cancelled, context.cancelled]).toEqual([true, false]);
    expect(flows).toEqual([context.flow, old.flow]);
    expect(old.flow.id).not.toBe(context.flow.id);
  });

  it('cancels no later broadcast when it is cancelled between two', async () => {
    const { send, sendFirst } = await setUp();
    sendFirst().cancel();
    const { context, receipt } = send();
    expect([receipt.status, receipt.delivered, context.cancelled]).toEqual(['done', 2, false]);
  });

  it('cannot send once its channel has stopped', async () => {
    const { channel, sendFirst } = await setUp();
    const context = sendFirst();
    channel.stop();
    expect(() => context.broadcast(1)).toThrow(/is stopped/);
  });

  it('shares its flow with what its handler sent without it', async () => {
    const { channel, other, flows, sendFirst } = await setUp();
    const context = sendFirst(() => {
      channel.broadcast(1);
      other.broadcast(2);
      void other.broadcastAsync(3);
    });
    await expect.poll(() => flows.length).toBe(3);
    expect(flows.map(({ id }) => id)).toEqual(Array(3).fill(context.flow.id));
  });

  it('shares its flow whether that is read before a nested broadcast or after', async () => {
    const { other, flows, send, sendFirst } = await setUp();
    const read = [];
    sendFirst((context) => (read.push(context.flow), other.broadcast(1)));
    send((context) => (other.broadcast(2), read.push(context.flow)));
    expect(flows).toEqual(read);
    expect(flows[0].id).not.toBe(flows[1].id);
  });

  it('is the parent of a flow that its handler started without it', async () => {
    const { other, flows, sendFirst } = await setUp();
    const context = sendFirst(() => other.broadcast(1, { flow: { data: 'inner' } }));
    expect(flows).toMatchObject([{ parent: context.flow.id, data: 'inner' }]);
  });
});
