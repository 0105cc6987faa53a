import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { types } from './messages.js';

/** Reads a plugin's manifest.json, and turns its grants into options for `invite`. */
export async function readManifest(folder) {
  const text = new TextDecoder().decode(await readFile(join(folder, 'manifest.json')));
  const { inWorker = false, send = [], receive = [], maxPerSecond, timeout, ...rest } = JSON.parse(text);
  if (Object.keys(rest).length > 0) throw new Error(`its manifest has the unknown field "${Object.keys(rest)[0]}"`);
  if (typeof inWorker !== 'boolean') throw new Error('inWorker must be true or false');
  return { inWorker, grants: { send: typesOf(send), receive: typesOf(receive), maxPerSecond, timeout } };
}

function typesOf(names) {
  if (!Array.isArray(names)) throw new Error('send and receive must be lists of names');
  return names.map((name) => {
    if (Object.hasOwn(types, name)) return types[name];
    throw new Error(`its manifest names the unknown message "${name}"`);
  });
}
