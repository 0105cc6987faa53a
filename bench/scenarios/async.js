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
    targets: [
      { peer: 'emittery', atMost: 0.2 },
      { peer: 'p-queue', atMost: 1 },
    ],
  })),
);
