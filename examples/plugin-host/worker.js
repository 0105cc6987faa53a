// Runs one plugin in a worker, with the same port that it would get in the host's thread.
import { parentPort, workerData } from 'node:worker_threads';
import { connectPort } from 'broadcast-center/bridge';
import * as api from './messages.js';

const port = await connectPort(parentPort, { types: api.types });
const { default: start } = await import(workerData.entry);
await start(port, api);
port.broadcast({ type: 'ready' });
