import { AsyncLocalStorage } from 'node:async_hooks';
import { BroadcastCenter, request, TimeoutError } from 'broadcast-center';
import { afterEach, expect, it, vi } from 'vitest';
import { start } from '../programs.js';
import { never, nextTurn, times } from '../support.js';

afterEach(() => vi.useRealTimers());

/** The shortest timeout whose timer is put off until the turn ends. */
const LONG = 10_000;

const runProgram = (body: string) =>
  start(process.execPath, [
    '--input-type=module',
    '--eval',
    `import { BroadcastCenter, request } from 'broadcast-center';
    const channel = new BroadcastCenter().defaultChannel;
    ${body}`,
  ]).ended;

it.concurrent('each of the requests of one turn times out, in the async context of its own sender', async () => {
  const channel = new BroadcastCenter().defaultChannel;
  const storage = new AsyncLocalStorage();
  const seen = [];
  channel.on(Number, (n, { signal }) => {
    signal.addEventListener('abort', () => seen.push([n, storage.getStore()]));
    return never();
  });
  const requests = times(3, (n) => storage.run(`sender ${n}`, () => request(channel, n, { timeout: LONG })));
  const outcomes = await Promise.allSettled(requests);
  expect(outcomes.map(({ reason }) => reason)).toEqual(times(3, () => expect.any(TimeoutError)));
  expect(seen.sort()).toEqual(times(3, (n) => [n, `sender ${n}`]));
});

it.concurrent('the time that the sender spends in the rest of its turn counts towards the timeout', async () => {
  const channel = new BroadcastCenter().defaultChannel;
  channel.on(String, never);
  const log = [];
  const timedOut = request(channel, 'ask', { timeout: LONG }).catch(() => log.push('timeout'));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  const slept = new Promise((resolve) => setTimeout(resolve, LONG - 100)).then(() => log.push('later timer'));
  await Promise.all([timedOut, slept]);
  expect(log).toEqual(['timeout', 'later timer']);
});

it.concurrent('a request that waits keeps the process alive until it times out', async () => {
  const { stdout } = await runProgram(`
    channel.on(String, () => new Promise(() => {}));
    request(channel, 'ask', { timeout: ${LONG} }).catch((error) => console.log(error.name));`);
  expect(stdout).toBe('TimeoutError\n');
});

it.concurrent('fake timers that are installed later in the turn do not take the timeout away', async () => {
  const { stdout } = await runProgram(`
    const { mock } = await import('node:test');
    channel.on(String, () => new Promise(() => {}));
    request(channel, 'ask', { timeout: ${LONG} }).catch((error) => console.log(error.name));
    mock.timers.enable({ apis: ['setTimeout'] });
    setImmediate(() => mock.timers.reset());`);
  expect(stdout).toBe('TimeoutError\n');
});

it('fake timers can pass the timeout in the turn of the request', async () => {
  vi.useFakeTimers();
  const channel = new BroadcastCenter().defaultChannel;
  channel.on(String, never);
  const asked = request(channel, 'ask');
  vi.advanceTimersByTime(30_000);
  await expect(asked).rejects.toThrow(TimeoutError);
});

it('a timeout that is too long for one timer passes when it should', async () => {
  vi.useFakeTimers();
  const channel = new BroadcastCenter().defaultChannel;
  channel.on(String, never);
  const failed = vi.fn();
  request(channel, 'ask', { timeout: 2 ** 32 }).catch(failed);
  await vi.advanceTimersByTimeAsync(2 ** 32 - 1);
  expect(failed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(failed).toHaveBeenCalledWith(expect.any(TimeoutError));
});

it('requests that are answered, in their turn or later, leave no timer', async () => {
  const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
  const channel = new BroadcastCenter().defaultChannel;
  channel.on(Number, (n, { reply }) => void reply(n));
  channel.on(String, async (text, { reply }) => (await nextTurn(), reply(text)));
  const before = timers();
  expect(await Promise.all([1, 'a', 2, 'b', 3].map((message) => request(channel, message)))).toEqual([
    1,
    'a',
    2,
    'b',
    3,
  ]);
  await nextTurn();
  expect(timers()).toBeLessThanOrEqual(before);
});
