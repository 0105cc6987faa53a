// Runs random command sequences on the bus and on its model, and compares all that can be seen.
// For a long run: MODEL_RUNS=100000 npx vitest run test/model
import { BroadcastCenter } from 'broadcast-center';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AutoSaved, Closed, Saved } from '../messages.js';
import { ModelCenter } from './model.js';

const TYPES = { Saved, AutoSaved, Closed };

const weighted = (...choices) => fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const seldom = fc.nat(4).map((n) => n === 4);
const type = fc.constantFrom(...Object.keys(TYPES));
const channel = fc.constantFrom('public', 'private');
const port = fc.constantFrom('p', 'q');
const id = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f', 'p');
const caller = fc.oneof(channel, channel, port);
const priority = fc.integer({ min: -1, max: 1 });
const verb = (name, fields = {}) => fc.record({ verb: fc.constant(name), ...fields });

const control = weighted(
  [3, verb('remove', { channel, id })],
  [1, verb('stop', { channel })],
  [4, verb('reopen', { channel })],
  [1, verb('terminate', { channel })],
  [4, verb('create', { channel })],
  [4, verb('invite', { port, send: fc.array(type), receive: fc.array(type) })],
  [2, verb('revoke', { port })],
  [1, verb('halt')],
  [3, verb('reboot')],
);
const reaction = fc.oneof(
  verb('nothing'),
  verb('cancel'),
  verb('throw'),
  verb('nest', { type }),
  verb('nestAsync', { type }),
  control,
);
const handling = fc.record({ priority, once: seldom, exact: seldom, sticky: seldom, receiveCancelled: seldom });
const addressing = fc.oneof(
  fc.record({ sticky: seldom }),
  fc.record({ to: fc.array(id), except: fc.array(id, { maxLength: 2 }) }, { requiredKeys: [] }),
);
const command = weighted(
  [8, verb('subscribe', { caller, id, type, options: handling, reaction })],
  [4, verb('broadcast', { caller, type, options: addressing })],
  [5, verb('broadcastAsync', { caller, type, options: addressing, priority })],
  [2, verb('drain')],
  [1, verb('shutdown')],
  [4, control],
);

/** Returns what happened: the outcome of each call, and each handler call, in order; then the outcome of each job. */
async function play(center, commands) {
  const [trace, jobs, held, owner] = [[], [], {}, {}];
  let sent = 0;
  const counts = ({ status, delivered, failed }) => `${status} ${delivered} ${failed}`;
  const make = (name, depth = 0) => Object.assign(new TYPES[name](), { n: sent++, depth });
  const job = (promise) => void jobs.push(promise.then(counts, ({ name }) => name));
  const classes = (names) => names.map((name) => TYPES[name]);

  const verbs = {
    nothing() {},
    subscribe({ caller, id, type, options, reaction }) {
      const name = trace.length;
      const handler = (message, context) => {
        trace.push(`handler ${name} got ${message.n} from ${context.senderId}`);
        if (reaction.verb === 'throw') throw new Error('on purpose');
        attempt(reaction, context, message.depth + 1);
      };
      held[caller].on(TYPES[type], handler, { ...options, id: caller.length > 1 ? id : undefined });
    },
    broadcast: ({ caller, type, options }) => counts(held[caller].broadcast(make(type), options)),
    broadcastAsync: ({ caller, type, options, priority }) =>
      job(held[caller].broadcastAsync(make(type), { ...options, priority })),
    cancel: (_, context) => context.cancel(),
    nest: ({ type }, context, depth) => depth < 3 && counts(context.broadcast(make(type, depth))),
    nestAsync: ({ type }, context, depth) => depth < 3 && job(context.broadcastAsync(make(type, depth))),
    remove: ({ channel, id }) => held[channel].removeSubscriber(id),
    stop: ({ channel }) => held[channel].stop(),
    reopen: ({ channel }) => held[channel].reopen(),
    terminate: ({ channel }) => held[channel].terminate(),
    create({ channel }) {
      held[channel] =
        channel === 'public'
          ? center.createPublicChannel(channel)
          : center.createPrivateChannel(owner, channel, 'owner');
    },
    invite({ port, send, receive }) {
      held[port] = held.private.invite({ id: port, send: classes(send), receive: classes(receive) });
    },
    revoke: ({ port }) => held.private.revoke(port),
    shutdown: () => void center.shutdown(),
    halt: () => void center.haltAndShutdown(),
    reboot: () => center.reboot(),
  };
  function attempt(step, ...rest) {
    try {
      trace.push(`${step.verb}: ${verbs[step.verb](step, ...rest)}`);
    } catch ({ name }) {
      trace.push(`${step.verb} threw ${name}`);
    }
  }

  for (const channel of ['public', 'private']) verbs.create({ channel });
  verbs.invite({ port: 'p', send: ['Saved', 'Closed'], receive: ['Saved'] });
  verbs.invite({ port: 'q', send: ['AutoSaved'], receive: ['AutoSaved', 'Closed'] });
  for (const step of commands) {
    if (step.verb === 'drain') await center.whenIdle();
    else attempt(step);
  }
  await center.whenIdle();
  return [...trace, ...(await Promise.all(jobs))];
}

it('the bus does what its model does', { timeout: 3_600_000 }, async () => {
  const seen = new Set();
  const property = fc.asyncProperty(
    fc.array(command, { maxLength: 60, size: 'max' }),
    fc.constantFrom(1, 16),
    async (commands, concurrency) => {
      const expected = await play(new ModelCenter(), commands);
      expect(await play(new BroadcastCenter({ concurrency, onError() {} }), commands)).toEqual(expected);
      for (const line of expected) seen.add(line.replace(/\d+/g, '#'));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: Number(process.env.MODEL_RUNS ?? 2000) });
  // The sequences reach the corners that they are meant to.
  const corners = [
    'halted # #',
    'cancelled # #',
    'NotRunningError',
    'nest threw PermissionError',
    'handler # got # from q',
  ];
  expect([...seen]).toEqual(expect.arrayContaining(corners));
});
