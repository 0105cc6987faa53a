// Generates whole async programs: handlers that send jobs, senders outside them, and things that happen meanwhile.
//
// No program holds a true cycle. Each message has a level, a key or mailbox serves one level only, and a handler
// waits only for messages of a higher level than its own. What it does not wait for may have any level.
import fc from 'fast-check';

export const LEVELS = 4;
export const CHANNELS = ['default', 'public', 'private'];
export const PORTS = ['p', 'q'];

const weighted = (...choices) => fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const sometimes = (arbitrary, freq = 3) => weighted([freq, fc.constant(undefined)], [1, arbitrary]);
const step = (name, fields = {}) => fc.record({ do: fc.constant(name), ...fields });
const some = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength, size: 'max' });
const nothing = fc.constant(undefined);
const ms = fc.constantFrom(1, 2, 5, 10, 30);

/**
 * With `isCalm`, no handler stops waiting before its nested job is over, and all jobs share the center's slots.
 * With `isFirstRelease`, it leaves out the options that the first release lacks.
 */
function programOf(isCalm, isFirstRelease) {
  const unlessCalm = (arbitrary) => (isCalm ? nothing : arbitrary);
  const ifNew = (arbitrary) => (isFirstRelease ? nothing : arbitrary);
  const place = fc.constantFrom(...CHANNELS, ...(isCalm ? [] : PORTS));
  const sendFields = {
    through: place,
    key: sometimes(fc.constantFrom('x', 'y'), 1),
    serial: sometimes(fc.constant(true)),
    priority: sometimes(fc.constantFrom(-1, 1)),
    abortAfter: unlessCalm(sometimes(ms, 5)),
    verb: fc.constantFrom('job', 'job', 'job', 'job', 'sync', ...(isCalm ? [] : ['request', 'collect'])),
    count: fc.constantFrom(1, 1, 1, 3),
  };
  const handlerStep = weighted(
    [3, step('sleep', { ms })],
    [1, step('tick')],
    [1, step('fail', { times: fc.constantFrom(1, 9) })],
    [
      6,
      step('send', {
        ...sendFields,
        levelsUp: fc.constantFrom(1, 1, 2),
        by: fc.constantFrom('handle', 'handle', 'context'),
        wait: fc.constantFrom('await', 'await', 'await', 'await', 'no', 'no', ...(isCalm ? [] : ['unseen'])),
        awaitsRoom: unlessCalm(sometimes(fc.constant(true), 9)),
      }),
    ],
  );
  const handler = fc.record({
    level: fc.constantFrom(0, 0, 0, 1, 1, 1, 2, 2, 3),
    on: fc.uniqueArray(place, { minLength: 2, maxLength: 4 }),
    form: fc.constantFrom('async', 'async', 'promise', 'sync'),
    runOn: sometimes(fc.constantFrom('pool', 'pool', 'mailbox', 'mailbox', 'frame', 'scheduler'), 1),
    timeout: ifNew(unlessCalm(sometimes(fc.constantFrom(3, 25), 6))),
    retry: ifNew(sometimes(fc.record({ attempts: fc.constantFrom(2, 3), delay: fc.constantFrom(0, 4) }))),
    steps: some(handlerStep, 1, 3),
  });
  const control = weighted(
    [3, step('pause', { handler: fc.nat(9) })],
    [3, step('resume', { handler: fc.nat(9) })],
    [2, step('shutdown', { waitForHandlers: ifNew(sometimes(fc.constant(true), 1)) })],
    [2, step('reboot')],
    ...(isCalm
      ? []
      : [
          [2, step('revoke', { port: fc.constantFrom(...PORTS) })],
          [2, step('terminate', { channel: fc.constantFrom('public', 'private') })],
          [1, step('halt')],
        ]),
  );
  const mainStep = weighted(
    [
      8,
      step('send', {
        ...sendFields,
        level: fc.constantFrom(0, 0, 1),
        count: fc.constantFrom(1, 2, 8),
        awaitsRoom: sometimes(fc.constant(true)),
      }),
    ],
    [3, step('sleep', { ms })],
    [2, control],
  );
  const ownSlots = ifNew(unlessCalm(sometimes(fc.constantFrom(1, 2, 8), 1)));
  return fc.record({
    isCalm: fc.constant(isCalm),
    concurrency: fc.constantFrom(1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8),
    maxPending: fc.integer({ min: 2, max: 16 }),
    slotsOf: fc.record({ public: ownSlots, private: ownSlots }),
    msPerClockReading: fc.constantFrom(0, 0, 1, 5),
    portTimeout: fc.constantFrom(20, 200, Infinity),
    handlers: some(handler, 2, 7),
    main: some(mainStep, 1, 16),
  });
}

export const programs = (isFirstRelease) =>
  weighted([1, programOf(true, isFirstRelease)], [2, programOf(false, isFirstRelease)]);
