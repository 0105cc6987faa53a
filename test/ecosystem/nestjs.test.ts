import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { install, pack, run } from '../packing.js';
import { root, start } from '../programs.js';

const TABLES = ['orders', 'invoices', 'shipments', 'mails'];

let packed;
let project;
beforeAll(async () => {
  packed = await pack();
  project = packed.project('nestjs');
  const filter = (path) => !['node_modules', 'dist', 'package-lock.json'].includes(basename(path));
  fs.cpSync(join(root, 'examples/nestjs'), project, { recursive: true, filter });
  await run(project, 'npm', 'pkg', 'set', `dependencies.broadcast-center=file:${packed.tarball}`);
  await install(project, '--prefer-offline');
  await run(project, 'npm', 'run', 'build');
});
afterAll(() => packed?.remove());

/** Starts the example. Its inserts into the tables of `hold` wait for `release`. */
async function startApp(hold: string[], shutdownTimeout = 100_000) {
  const env = { PORT: '0', NO_COLOR: '1', HOLD: hold.join(' '), SHUTDOWN_TIMEOUT: String(shutdownTimeout) };
  const args = ['--require', './hold-inserts.cjs', 'dist/main.js'];
  const { child, output, ended } = start(process.execPath, args, { cwd: project, env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const printed = (pattern: RegExp) => [...output.stdout.matchAll(new RegExp(pattern, 'g'))].map((match) => match[1]);
  const prints = (pattern: RegExp, times = 1) => expect.poll(() => printed(pattern).length).toBe(times);
  await prints(/Listening on \S+\n/);
  const [url] = printed(/Listening on (\S+)/);
  const order = async (n, signal?: AbortSignal) => {
    const headers = { 'x-request-id': `${n}` };
    return (await fetch(`${url}/orders/item-${n}`, { method: 'POST', headers, signal })).json();
  };
  return {
    url,
    ended,
    printed,
    prints,
    order,
    release: (table) => child.stdin.write(`${table}\n`),
    terminate: () => (child.kill('SIGTERM'), prints(/Finishing requests/)),
    rows: () => printed(/\[Database\] (\w+: .*)/).sort(),
  };
}

const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const responsesFor = (count) => upTo(count).map((n) => ({ ordered: `item-${n}` }));
const rowsFor = (count) =>
  upTo(count)
    .flatMap((n) => TABLES.map((table) => `${table}: item-${n} for request ${n}`))
    .sort();

it("the example's unit test and the tests of its discovery pass under Jest, and type-check", async () => {
  const report = JSON.parse(await run(project, 'npm', 'test', '--silent', '--', '--json', '--runInBand'));
  expect(report).toMatchObject({ numPassedTestSuites: 2, numFailedTests: 0, numPendingTests: 0 });
  await run(project, 'npx', 'tsc', '--noEmit');
});

it('a controller gets the event that a provider emits in onModuleInit', async () => {
  const { url } = await startApp([]);
  expect(await (await fetch(`${url}/items`)).json()).toEqual(['tea', 'coffee']);
});

it('200 requests at once: each nested job sees its own request, and the pools keep their bounds', async () => {
  const app = await startApp(['invoices', 'mails']);
  const responses = Promise.all(upTo(200).map((n) => app.order(n)));
  await app.prints(/\] orders: /, 200);
  app.release('invoices');
  expect(await responses).toEqual(responsesFor(200));
  app.release('mails');
  await app.prints(/\] mails: .*\n/, 200);

  expect(app.rows()).toEqual(rowsFor(200));
  const most = (pattern) => Math.max(...app.printed(pattern).map(Number));
  expect([most(/in center (\d+)/), most(/in mail (\d+)/)]).toEqual([8, 2]);
});

it.each([
  ['have sent no job yet', 'orders', 20],
  ['wait for their jobs', 'invoices', 8],
])('on SIGTERM, requests that %s finish before the database closes', async (_, table, begun) => {
  const app = await startApp([table]);
  const responses = Promise.all(upTo(20).map((n) => app.order(n)));
  await app.prints(/begins orders/, 20);
  await app.prints(new RegExp(`begins ${table}`), begun);
  await app.terminate();
  await expect(app.order('late')).rejects.toThrow('fetch failed');
  app.release(table);

  expect(await responses).toEqual(responsesFor(20));
  expect(await app.ended).toEqual({ code: 0, stdout: expect.stringMatching(/closed\n$/), stderr: '' });
  expect(app.rows()).toEqual(rowsFor(20));
});

it('on SIGTERM, jobs whose clients have left finish with their nested jobs', async () => {
  const app = await startApp(['invoices']);
  const leaving = new AbortController();
  for (const n of upTo(20)) app.order(n, leaving.signal).catch(() => {});
  await app.prints(/\] orders: /, 20);
  leaving.abort();
  await app.terminate();
  await app.prints(/Finishing jobs/);
  app.release('invoices');

  expect(await app.ended).toEqual({ code: 0, stdout: expect.stringMatching(/closed\n$/), stderr: '' });
  expect(app.rows()).toEqual(rowsFor(20));
});

it('on SIGTERM, a connection that sends no request does not delay the exit', async () => {
  const app = await startApp([], 20_000);
  const silent = connect(Number(new URL(app.url).port), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void silent.destroy());
  await once(silent, 'connect');
  await app.order(0);
  await app.terminate();
  expect(await app.ended).toMatchObject({ code: 0, stderr: '' });
});

it.each(['orders', 'invoices', 'mails'])('the timeout ends a shutdown that is stuck in %s', async (table) => {
  const app = await startApp([table], 100);
  app.order(0).catch(() => {});
  await app.prints(new RegExp(`begins ${table}`));
  await app.terminate();
  expect(await app.ended).toEqual({
    code: 1,
    stdout: expect.stringContaining('[Database] closed'),
    stderr: expect.stringContaining('Halting the work that is left after 100 ms'),
  });
});
