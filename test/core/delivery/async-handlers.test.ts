// A job calls an async handler that has no option in a shorter way, from the handler's second message on.
// A filter that lets all pass keeps the handler on the long way, and so shows what must happen.
import { AsyncLocalStorage } from 'node:async_hooks';
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { nextTurn, settle } from '../../support.js';

const acts = {
  returns: () => {},
  throws: (_, name) => {
    throw new Error(name);
  },
  resolves: () => nextTurn(),
  rejects: (_, name) => nextTurn().then(() => Promise.reject(new Error(name))),
  cancels: ({ context }) => (context.cancel(), nextTurn()),
  aborts: ({ controller }) => (controller.abort('called off'), nextTurn()),
  halts: ({ center }) => (void center.haltAndShutdown(), nextTurn()),
  removesLast: ({ subscriptions }) => (subscriptions.at(-1).unsubscribe(), nextTurn()),
  pausesLast: ({ subscriptions }) => (subscriptions.at(-1).pause(), nextTurn()),
  awaitsNestedJob: ({ center }) => nextTurn().then(() => center.broadcastAsync(1)),
};

async function play({ handlers, errors, serial }, options) {
  const log = [];
  const storage = new AsyncLocalStorage();
  const onError = (error, { subscriberId }) => log.push(`${subscriberId} failed with ${error.message}`);
  const center = new BroadcastCenter({ concurrency: 1, errors, onError });
  const controller = new AbortController();
  center.on(Number, () => void log.push('nested job'));
  const subscriptions = handlers.map((act, id) => {
    const handler = (message, context) => {
      if (message === 'warm up') return Promise.resolve();
      log.push(`${id} ${act} for ${storage.getStore()}`);
      return acts[act]({ center, context, controller, subscriptions }, `error ${id}`);
    };
    return center.on(String, handler, { id, ...options });
  });
  await center.broadcastAsync('warm up');
  const sent = storage.run('sender', () =>
    center.defaultChannel.broadcastAsync('go', { serial, signal: controller.signal }),
  );
  const outcome = await sent.catch(String);
  await center.shutdown();
  await settle();
  return { outcome, log };
}

it('async handlers with no option do what those with an option do', async () => {
  const programs = fc.record({
    handlers: fc.array(fc.constantFrom(...Object.keys(acts)), { minLength: 1, maxLength: 4 }),
    errors: fc.constantFrom('isolate', 'throw'),
    serial: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(programs, async (program) => {
      const [short, long] = [await play(program, {}), await play(program, { filter: () => true })];
      expect(short.outcome).toEqual(long.outcome);
      // When a nested job starts depends on the clock, since the pool pauses for timers.
      expect(short.log.toSorted()).toEqual(long.log.toSorted());
      expect(short.log).toContain(`0 ${program.handlers[0]} for sender`);
    }),
    { seed: 1, numRuns: 500 },
  );
});
