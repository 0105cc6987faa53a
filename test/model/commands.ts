// The random commands that `play` runs.
import fc from 'fast-check';
import { TYPES } from './play.js';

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
/** Any call, on a public channel, a private one or a port. */
export const command = weighted(
  [8, verb('subscribe', { caller, id, type, options: handling, reaction })],
  [4, verb('broadcast', { caller, type, options: addressing })],
  [5, verb('broadcastAsync', { caller, type, options: addressing, priority })],
  [2, verb('drain')],
  [1, verb('shutdown')],
  [4, control],
);

// A broadcast stays on the plain path only while its handlers have no option, have run before, and do nothing but
// return. So here most handlers have no option, leave their context alone, and react to few of their messages.
const onPublic = { caller: fc.constant('public'), channel: fc.constant('public') };
const plainId = fc.constantFrom('a', 'b', 'c', 'd', 'e');
const plainHandler = {
  ...onPublic,
  id: plainId,
  type: fc.constantFrom('Saved', 'Saved', 'Saved', 'AutoSaved', 'Closed'),
  options: weighted([8, fc.record({ priority })], [1, handling]),
  form: fc.constantFrom('function', 'tied', 'object'),
  ignoresSender: fc.constant(true),
};
const plainControl = weighted(
  [3, verb('remove', { ...onPublic, id: plainId })],
  [1, verb('pause', { id: plainId })],
  [1, verb('resume', { id: plainId })],
  [2, verb('subscribe', { ...plainHandler, reaction: verb('nothing') })],
);
const plainReaction = weighted(
  [4, verb('nothing')],
  [2, verb('cancel')],
  [2, verb('throw')],
  [1, verb('promise')],
  [1, verb('nest', { type })],
  [1, verb('nestWithoutContext', { type })],
  [1, verb('nestAsync', { type })],
  [6, plainControl],
);
const plainSubscribe = verb('subscribe', {
  ...plainHandler,
  reaction: plainReaction,
  reactsEvery: fc.integer({ min: 2, max: 5 }),
});
const plainType = fc.constantFrom('AutoSaved', 'AutoSaved', 'AutoSaved', 'Saved', 'Closed');
const plainCommand = weighted(
  [12, verb('broadcast', { ...onPublic, type: plainType })],
  [2, verb('broadcast', { ...onPublic, type: plainType, options: fc.record({ to: fc.tuple(plainId) }) })],
  [5, verb('endTurn')],
  [2, plainSubscribe],
  [2, plainControl],
);

/** Some subscribers, and then mostly broadcasts that the plain path takes. */
export const plainProgram = fc
  .tuple(
    fc.array(plainSubscribe, { minLength: 3, maxLength: 6 }),
    fc.array(plainCommand, { minLength: 15, maxLength: 40 }),
  )
  .map((parts) => parts.flat());
