import { BroadcastCenter, HandlerFailed } from 'broadcast-center';
import { afterEach, expect, it, vi } from 'vitest';
import { nextTurn } from '../../support.js';

const boom = new Error('boom');
const throws = () => {
  throw boom;
};
const rejects = () => Promise.reject(boom);
const watchConsole = () => vi.spyOn(console, 'error').mockImplementation(() => {});
afterEach(() => vi.restoreAllMocks());

function setUp(options, failing) {
  const channel = new BroadcastCenter(options).createPublicChannel('c');
  const last = vi.fn();
  channel.on(String, () => {});
  channel.on(String, failing, { id: 'bad' });
  channel.on(String, last);
  return { channel, last };
}

it.each([
  ['broadcast', throws],
  ['broadcastAsync', throws],
  ['broadcastAsync', rejects],
])('%s goes on past %o, and all see the original error', async (verb, failing) => {
  const [onError, onFailed, log] = [vi.fn(), vi.fn(), watchConsole()];
  const { channel, last } = setUp({ onError }, failing);
  channel.on(HandlerFailed, onFailed);
  const receipt = await channel[verb]('x');
  expect(receipt).toEqual({ status: 'done', delivered: 2, failed: 1, errors: [boom] });
  expect(onError.mock.calls).toEqual([[boom, { message: 'x', channelId: 'c', subscriberId: 'bad' }]]);
  for (const error of [receipt.errors[0], onError.mock.calls[0][0], onFailed.mock.calls[0][0].error])
    expect(error).toBe(boom);
  expect(last).toHaveBeenCalledOnce();
  expect(log).not.toHaveBeenCalled();
});

it.each([undefined, null, 0, 'text'])('takes a thrown %s as a failure', (value) => {
  const failing = () => {
    throw value;
  };
  expect(setUp({ onError() {} }, failing).channel.broadcast('x')).toMatchObject({ failed: 1, errors: [value] });
  expect.assertions(2);
  try {
    setUp({ errors: 'throw' }, failing).channel.broadcast('x');
  } catch (error) {
    expect(error).toBe(value);
  }
});

it.each(['isolate', 'throw'])(
  'with errors: %s, reports a rejection that comes after broadcast has returned',
  async (errors) => {
    const onError = vi.fn();
    setUp({ onError, errors }, rejects).channel.broadcast('x');
    await nextTurn();
    expect(onError).toHaveBeenCalledExactlyOnceWith(boom, expect.anything());
  },
);

it('logs a failure only while nobody listens', () => {
  const log = watchConsole();
  const { channel } = setUp({}, throws);
  channel.broadcast('x');
  channel.on(HandlerFailed, () => {});
  channel.broadcast('x');
  expect(log).toHaveBeenCalledOnce();
  expect(log.mock.calls[0]).toContain(boom);
});

it.each([throws, rejects])('survives an onError that is %o', async (onError) => {
  const log = watchConsole();
  expect(setUp({ onError }, throws).channel.broadcast('x')).toMatchObject({ delivered: 2, failed: 1 });
  await nextTurn();
  expect(log).toHaveBeenCalledOnce();
});

it("with errors: 'throw', stops at the first failure and hands it to the sender", async () => {
  const { channel, last } = setUp({ errors: 'throw' }, throws);
  expect(() => channel.broadcast('x')).toThrow(boom);
  await expect(channel.broadcastAsync('x')).rejects.toBe(boom);
  expect(last).not.toHaveBeenCalled();
  const serial = setUp({ errors: 'throw' }, rejects);
  await expect(serial.channel.broadcastAsync('x', { serial: true })).rejects.toBe(boom);
  expect(serial.last).not.toHaveBeenCalled();
});
