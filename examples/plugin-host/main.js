// Loads the plugins of a folder, gives each a port with the grants of its manifest, and asks them all about a text.
//
//   node examples/plugin-host/main.js [folder]
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { BroadcastCenter, collect, PortRefused } from 'broadcast-center';
import { servePort } from 'broadcast-center/bridge';
import { readManifest } from './manifest.js';
import * as api from './messages.js';

const loaded = new Set(['host']);
const center = new BroadcastCenter({
  // A plugin that fails while it loads is reported as skipped.
  onError: (error, { subscriberId }) =>
    loaded.has(subscriberId) && console.log(`${subscriberId} failed: ${error.name}`),
});
const plugins = center.createPrivateChannel({}, 'plugins', 'host');
const workers = [];

plugins.on(api.DeleteDocument, () => console.log('the document was deleted'));
plugins.on(PortRefused, ({ portId, error }) => {
  if (!plugins.inspect().subscribers.some(({ id }) => id === portId)) return;
  console.log(`revoked ${portId}: ${error.message}`);
  plugins.revoke(portId);
});

function startInWorker(port, entry) {
  const worker = new Worker(new URL('worker.js', import.meta.url), { workerData: { entry } });
  const { closed } = servePort(port, worker, { types: api.types });
  workers.push(worker);
  return new Promise((resolve, reject) => {
    plugins.on('ready', (_, { senderId }) => senderId === port.id && resolve());
    worker.on('error', reject);
    closed.then(() => reject(new Error('it ended before it was ready')));
  });
}

async function load(folder, id) {
  const { inWorker, grants } = await readManifest(folder);
  const port = plugins.invite({ ...grants, id, send: [...grants.send, 'ready'], to: ['host'] });
  const entry = pathToFileURL(join(folder, 'index.js')).href;
  try {
    await (inWorker ? startInWorker(port, entry) : (await import(entry)).default(port, api));
  } catch (error) {
    port.leave();
    throw error;
  }
  loaded.add(id);
  console.log(`loaded ${id}${inWorker ? ' in a worker' : ''}`);
}

const folder = process.argv[2] ?? fileURLToPath(new URL('plugins', import.meta.url));
const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
  console.error(`Cannot read the plugin folder: ${error.message}`);
  process.exit(2);
});
const names = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
for (const name of names.sort()) {
  await load(join(folder, name), name).catch((error) => console.log(`skipped ${name}: ${error.message}`));
}

for (const text of ['a bus for modular programs', 'and their plugins']) {
  const findings = await collect(plugins, new api.Analyse(text)).catch(() => []);
  console.log(`"${text}": ${findings.map(({ summary }) => summary).join('; ')}`);
}

plugins.terminate();
await Promise.all(workers.map((worker) => worker.terminate()));
