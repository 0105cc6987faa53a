import { asyncBuses } from '../buses.js';
import { fanOut } from '../fan-out.js';
import { BATCH, inBatches, oneByOne } from '../pacing.js';
import { thousands } from '../workload.js';

const paces = [
  { id: 'awaited', words: 'awaited one by one', pace: oneByOne },
  { id: 'batched', words: `in batches of ${thousands(BATCH)}`, pace: inBatches, step: BATCH },
];

const withoutStorage = {
  'asyncLocalStorage: false': (subscribers, options) =>
    asyncBuses['broadcast-center'](subscribers, { ...options, centerOptions: { asyncLocalStorage: false } }),
};

// Before Node 24, async handlers turn on async hooks, which cost more than the bus itself does.
const awaitedTargets = {
  sync: [{ peer: 'emittery', atMost: 0.25 }],
  async: parseInt(process.versions.node) >= 24 ? [{ peer: 'emittery', atMost: 0.6 }] : [],
};

export default ['sync', 'async'].flatMap((kind) =>
  paces.map(({ id, words, pace, step }) => ({
    id: `async-${id}-${kind}-handlers`,
    title: `Async to 10 ${kind} handlers, ${words}`,
    per: 'message',
    order: 30,
    step,
    contenders: fanOut(
      { ...asyncBuses, ...(kind === 'async' && withoutStorage) },
      { reach: 10, pace, isAsync: kind === 'async' },
    ),
    targets: id === 'awaited' ? awaitedTargets[kind] : [],
  })),
);
