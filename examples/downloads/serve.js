// Bundles the page, and serves it on loopback with the files that it downloads. PORT=0 takes any free port.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'";
const CONTENT_TYPES = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
};
const CHUNK = 40_000;

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));
const { outputFiles } = await build({
  entryPoints: [beside('app.ts'), beside('plugin.ts')],
  bundle: true,
  target: 'es2022',
  outdir: 'unwritten',
  write: false,
});
const pages = new Map([
  ...['index.html', 'plugin.html', 'style.css'].map((name) => [name, readFileSync(beside(name))]),
  ...outputFiles.map(({ path, contents }) => [basename(path), contents]),
]);
const files = JSON.parse(readFileSync(beside('files.json')));

/** Zeros, at about two megabytes a second. */
async function* slowly(bytes) {
  for (let left = bytes; left > 0; left -= CHUNK) yield setTimeout(20, Buffer.alloc(Math.min(left, CHUNK)));
}

function sendFile({ size }, request, response) {
  const from = Number(/^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1] ?? 0);
  if (from >= size) return response.writeHead(416).end();
  response.writeHead(206, { 'content-range': `bytes ${from}-${size - 1}/${size}`, 'cache-control': 'no-store' });
  pipeline(slowly(size - from), response).catch(() => {}); // A pause cuts the connection.
}

const server = createServer((request, response) => {
  const name = request.url.split('?')[0].slice(1) || 'index.html';
  const file = files.find(({ id }) => name === `files/${id}`);
  if (file) return sendFile(file, request, response);
  if (!pages.has(name)) return response.writeHead(404).end();
  response.writeHead(200, {
    'content-type': `${CONTENT_TYPES[extname(name)]}; charset=utf-8`,
    'content-security-policy': POLICY,
  });
  response.end(pages.get(name));
});
server.on('error', (error) => {
  console.error(`Cannot serve the demo: ${error.message}. Set PORT to another port.`);
  process.exitCode = 1;
});
server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () =>
  console.log(`Open http://127.0.0.1:${server.address().port}/`),
);
