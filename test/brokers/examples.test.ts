// Runs the whole programs on the transports' pages, each against a server of its own on loopback.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { blocksOf, read } from '../manual.js';
import { install, pack } from '../packing.js';
import { root, start } from '../programs.js';
import { startKafka, startNats, startRabbitMq, startRedis } from '../transports/servers.js';

const FOLDER = 'examples/brokers';
const BROKERS = [
  { name: 'redis', variable: 'REDIS_URL', startServer: startRedis },
  { name: 'nats', variable: 'NATS_URL', startServer: startNats },
  { name: 'rabbitmq', variable: 'RABBITMQ_URL', startServer: startRabbitMq },
  { name: 'kafka', variable: 'KAFKA_BROKERS', startServer: startKafka },
];

const pageOf = (name) => `docs/processes/${name}.md`;
const examplesOf = (name) => blocksOf(pageOf(name)).filter(({ excerptOf }) => excerptOf?.startsWith(FOLDER));

let packed;
beforeAll(async () => void (packed = await pack()));
afterAll(() => packed?.remove());

/** An empty project with the packed package, and with what the page's `npm install` line names. */
async function projectOf(name) {
  const project = packed.project(`${name}-example`);
  const [, clients] = /^npm install (.+)$/m.exec(read(pageOf(name)));
  await install(project, packed.tarball, ...clients.split(' '));
  return project;
}

/** The program must exit by itself, and print no warning that a user would see. */
async function expectOutput(file, stdout, { cwd = root, env = {} }) {
  const options = { cwd, env: { KAFKAJS_NO_PARTITIONER_WARNING: undefined, ...env } };
  expect(await start(process.execPath, [file], options).ended).toEqual({ code: 0, stdout, stderr: '' });
}

it('the pages quote every example, whole', () => {
  const quoted = BROKERS.flatMap(({ name }) => examplesOf(name)).map(({ excerptOf, code }) => [excerptOf, code]);
  const files = fs.readdirSync(join(root, FOLDER)).map((file) => [`${FOLDER}/${file}`, read(`${FOLDER}/${file}`)]);
  expect(Object.fromEntries(quoted)).toEqual(Object.fromEntries(files));
});

describe.for(BROKERS)('$name', ({ name, variable, startServer }) => {
  let server, project;
  beforeAll(async () => {
    project = await projectOf(name);
    server = await startServer();
  });
  afterAll(() => server?.stop());

  describe.for(examplesOf(name))('$excerptOf', ({ excerptOf, code, output }) => {
    // An example that read another variable would connect to its default address, which is not this test's server.
    beforeAll(() => void expect(code).toContain(`process.env.${variable} ?? `));

    it('prints what the page shows, twice on one server', async () => {
      const env = { [variable]: server.address };
      await expectOutput(excerptOf, output, { env });
      await expectOutput(excerptOf, output, { env });
    });

    it("runs in an empty project, after the page's install line", async () => {
      fs.writeFileSync(join(project, 'main.mjs'), code);
      await expectOutput('main.mjs', output, { cwd: project, env: { [variable]: server.address } });
    });
  });
});

it("SQLite's example runs twice on one file in an empty project, after the page's install line", async () => {
  const [{ code, output }] = blocksOf(pageOf('sqlite'));
  const project = await projectOf('sqlite');
  fs.writeFileSync(join(project, 'main.mjs'), code);
  await expectOutput('main.mjs', output, { cwd: project });
  await expectOutput('main.mjs', output, { cwd: project });
});
