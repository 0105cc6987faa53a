// Jobs in a bounded pool: priorities, keys, a failure and a clean shutdown.
import { setImmediate } from 'node:timers/promises';
import { BroadcastCenter } from 'broadcast-center';

type Upload = { type: 'upload'; name: string };

const center = new BroadcastCenter({ concurrency: 2, onError: (error) => console.log(`failed: ${error}`) });
const uploads = center.createPublicChannel<Upload>('uploads');

uploads.on('upload', async ({ name }, { signal }) => {
  console.log(`start ${name}`);
  await setImmediate(undefined, { signal }); // Stands for the network.
  if (name.endsWith('.exe')) throw new Error(`${name} is not allowed`);
  console.log(`done ${name}`);
});

const jobs = [
  // One key: the second draft starts only when the first is done.
  uploads.broadcastAsync({ type: 'upload', name: 'draft-1.txt' }, { key: 'draft' }),
  uploads.broadcastAsync({ type: 'upload', name: 'draft-2.txt' }, { key: 'draft' }),
  uploads.broadcastAsync({ type: 'upload', name: 'setup.exe' }, { priority: -1 }),
  uploads.broadcastAsync({ type: 'upload', name: 'urgent.pdf' }, { priority: 1 }),
];

await center.shutdown(); // Finishes all that was accepted.
const receipts = await Promise.all(jobs);
console.log(`${receipts.length} jobs settled, ${receipts.filter(({ failed }) => failed > 0).length} failed`);
