// The worker of the worker rows: counts what it gets, answers questions, and says its count when it is asked to.
import { parentPort, workerData } from 'node:worker_threads';
import { REMOTE_TYPES, TYPES } from './workload.js';

let calls = 0;

if (workerData === 'bare') {
  parentPort.on('message', ({ type, id }) => {
    if (type !== 'count') calls++;
    if (id !== undefined) parentPort.postMessage({ id, value: calls });
  });
} else {
  const { BroadcastCenter } = await import('broadcast-center');
  const { bridge, connectPort, messagePortTransport } = await import('broadcast-center/bridge');
  const options = { types: REMOTE_TYPES };
  const channel = workerData === 'port' ? await connectPort(parentPort, options) : new BroadcastCenter().defaultChannel;
  channel.on(TYPES, (_message, { reply }) => reply(++calls));
  channel.on('count', (_message, { reply }) => reply(calls));
  if (workerData === 'bridge') await bridge(channel, messagePortTransport(parentPort), options);
  channel.broadcast({ type: 'ready' });
}
