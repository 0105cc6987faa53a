import { BroadcastCenter, LimitError, PortRefused } from 'broadcast-center';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { times } from '../../support.js';

afterEach(() => vi.useRealTimers());

function setUp(options?) {
  const [blamed, refusals] = [[], []];
  const center = new BroadcastCenter({ onError: (_, { subscriberId }) => blamed.push(subscriberId), ...options });
  const host = center.createPrivateChannel({}, 'plugins', 'host');
  host.on(PortRefused, (refusal) => refusals.push(refusal));
  const invite = (id, grants?) => host.invite({ id, send: [Object], receive: [Object], ...grants });
  return { center, host, blamed, refusals, invite };
}

const [doc, echo, note] = ['doc', 'echo', 'note'].map((type) => ({ type }));

describe.each([
  { nested: 'immediate', errors: 'isolate' },
  { nested: 'immediate', errors: 'throw' },
  { nested: 'queue', errors: 'isolate' },
])('with %j, a plugin in a circle fails alone', (options) => {
  /** Each makes the circle, from plugins whose ids start with "bad". */
  const circles = {
    'by itself': ({ bad }) => bad.on(['doc', 'echo'], () => bad.broadcast(echo)),
    'that branches': ({ bad }) => bad.on(['doc', 'echo'], () => times(2, () => bad.broadcast(echo))),
    'that swallows errors': ({ bad }) =>
      bad.on(['doc', 'echo'], () => times(2, () => new Promise(() => bad.broadcast(echo)).catch(() => {}))),
    'with another': ({ bad, badToo }) => {
      bad.on(['doc', 'back'], () => bad.broadcast(echo));
      badToo.on('echo', () => badToo.broadcast({ type: 'back' }));
    },
    "through the host's handlers": ({ bad, host }) => {
      bad.on(['doc', 'third'], () => bad.broadcast(echo));
      host.on('echo', () => host.broadcast({ type: 'second' }));
      host.on('second', () => host.broadcast({ type: 'third' }));
    },
  };

  it.each(Object.keys(circles))('%s', (name) => {
    const { center, host, blamed, refusals, invite } = setUp(options);
    const [bad, badToo, good] = ['bad', 'badToo', 'good'].map((id) => invite(id, { maxPerSecond: Infinity }));
    const seen = [];
    // The host sends at every level of the circle, the deepest too.
    host.on('echo', () => center.broadcast(note));
    circles[name]({ bad, badToo, host });
    good.on('doc', () => seen.push('good'));
    host.on('doc', () => seen.push('host'));
    center.on('save', () => (host.broadcast(doc), seen.push('went on')));

    expect(center.broadcast({ type: 'save' }).errors).toEqual([]);
    expect(seen.sort()).toEqual(['good', 'host', 'went on']);
    expect([...blamed, ...refusals.map(({ portId }) => portId)].filter((id) => !/^bad/.test(id))).toEqual([]);
    expect(refusals[0].error.message).toMatch(/may not broadcast in a circle/);
    expect(bad.broadcast(note).status).toBe('done');
  });
});

it('a plugin that answers each message of a circle is not blamed for it', () => {
  const { host, refusals, invite } = setUp();
  const [good, bad] = [invite('good'), invite('bad')];
  good.on('echo', () => good.broadcast(note));
  bad.on('echo', () => bad.broadcast(echo));
  host.broadcast(echo);
  expect(refusals.map(({ portId }) => portId)).toEqual(['bad']);
});

it('a circle through many plugins ends before the stack does', () => {
  const { host, invite } = setUp();
  for (const [at, port] of times(50, invite).entries())
    port.on(`${at}`, () => port.broadcast({ type: `${(at + 1) % 50}` }));
  const errors = [];
  host.on(PortRefused, ({ error }) => errors.push(error));
  host.broadcast({ type: '0' });
  expect(errors).toEqual([expect.any(LimitError)]);
});

it("the host's own circle still ends whole, with a plugin listening", () => {
  const { host, refusals, invite } = setUp();
  const port = invite('good');
  port.on('echo', () => port.broadcast(note));
  host.on('echo', () => times(2, () => host.broadcast(echo)));
  expect([host.broadcast(echo).errors, refusals]).toEqual([[expect.any(LimitError)], []]);
});

describe('a flood of refusals', () => {
  function flood() {
    vi.useFakeTimers();
    const made = setUp();
    const port = made.invite('bad', { send: ['note'], maxPerSecond: 5 });
    const attempt = (message) => expect(() => port.broadcast(message)).toThrow();
    times(5, () => port.broadcast(note));
    times(1000, () => attempt(note));
    return { ...made, attempt, counts: () => made.refusals.map(({ count }) => count) };
  }

  it.each([
    ['the second is over', () => vi.advanceTimersByTime(1000)],
    ['the port is revoked', ({ host }) => host.revoke('bad')],
    ['the center shuts down', ({ center }) => center.shutdown()],
  ])('is summarized when %s', async (_name, end) => {
    const made = flood();
    expect(made.counts()).toEqual(Array(10).fill(1));
    await end(made);
    expect([made.counts().slice(10), vi.getTimerCount()]).toEqual([[990], 0]);
  });

  it('hides no other refusal, and is bounded when each has a text of its own', () => {
    const { attempt, refusals, counts } = flood();
    attempt(doc);
    expect(refusals.at(-1).error.message).toMatch(/send the type "doc"/);
    times(1000, (n) => attempt({ type: String.fromCharCode(256 + n) }));
    vi.advanceTimersByTime(1000);
    expect(counts().reduce((sum, count) => sum + count)).toBe(2001);
    expect(refusals.length).toBeLessThan(60);
  });

  it("is not reported again as the handler's failures, but is in the receipts", () => {
    const { host, blamed, invite } = setUp();
    const port = invite('bad', { send: [] });
    port.on('doc', () => port.broadcast(note));
    expect(times(100, () => host.broadcast(doc).failed)).toEqual(Array(100).fill(1));
    expect(blamed.length).toBeLessThan(30);
  });
});

it.each(['granted', 'refused'])(
  'a loop that awaits one %s job after the other leaves timers their turn',
  async (kind) => {
    const { host, invite } = setUp();
    const port = invite('busy', { send: kind === 'granted' ? ['note'] : [], maxPerSecond: Infinity });
    host.on('note', () => {});
    let [hasFired, rounds] = [false, 0];
    setTimeout(() => (hasFired = true));
    while (!hasFired && ++rounds < 100_000) await port.broadcastAsync(note).catch(() => {});
    expect(hasFired).toBe(true);
  },
);
