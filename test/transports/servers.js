// Starts brokers from PATH on free loopback ports. Each start resolves with `{ address, stop }`, and most have `restart`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';

const HOST = '127.0.0.1';
const START_MS = 120_000;

export function findProgram(name) {
  const path = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (!path) throw new Error(`${name} is not on PATH. On Debian: apt-get install ${name}`);
  return path;
}

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a program in a process group of its own, and waits until it prints `ready`. */
async function launch(program, args, ready, env) {
  const child = spawn(program, args, { detached: true, env: { ...process.env, ...env } });
  const ended = once(child, 'exit');
  const killGroup = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGKILL');
  process.on('exit', killGroup);
  const kill = async () => {
    process.off('exit', killGroup);
    killGroup();
    await ended;
  };
  let output = '';
  let timer;
  try {
    const match = await new Promise((resolve, reject) => {
      const fail = () => reject(new Error(`${program} did not start:\n${output}`));
      const read = (data) => ready.test((output = (output + data).slice(-20_000))) && resolve(ready.exec(output));
      child.stdout.on('data', read);
      child.stderr.on('data', read);
      timer = setTimeout(fail, START_MS);
      ended.then(fail, reject);
    });
    return { match, kill };
  } catch (error) {
    await kill();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** A server with its data in a new folder. A restart kills it with SIGKILL, and keeps the folder and the port. */
async function restartable(address, run) {
  const folder = mkdtempSync(join(tmpdir(), 'broker-'));
  let server = await run(folder);
  return {
    address,
    folder,
    kill: () => server.kill(),
    async restart() {
      await server.kill();
      server = await run(folder);
    },
    async stop() {
      await server.kill();
      rmSync(folder, { recursive: true, maxRetries: 5 });
    },
  };
}

/** `config` is the text of a configuration file. */
export async function startNats({ config = '' } = {}) {
  const [program, port] = [findProgram('nats-server'), await freePort()];
  return restartable(`${HOST}:${port}`, (folder) => {
    const file = join(folder, 'nats.conf');
    writeFileSync(file, `server_name: test\n${config}`);
    const args = ['--config', file, '--addr', HOST, '--port', `${port}`, '--jetstream', '--store_dir', folder];
    return launch(program, args, /Server is ready/);
  });
}

/** It has each write on disk before it answers, unless `args` say otherwise. */
export async function startRedis({ args = [] } = {}) {
  const [program, port] = [findProgram('redis-server'), await freePort()];
  const persistence = ['--save', '', '--appendonly', 'yes', '--appendfsync', 'always'];
  return restartable(`redis://${HOST}:${port}`, (folder) =>
    launch(program, ['--bind', HOST, '--port', `${port}`, '--dir', folder, ...persistence, ...args], /Ready to accept/),
  );
}

/** `control(...args)` runs rabbitmqctl against it. */
export async function startRabbitMq() {
  // Debian puts a wrapper on PATH that changes the user. The real script is beside the wrapper.
  const program = join(dirname(realpathSync(findProgram('rabbitmq-server'))), 'rabbitmq-server');
  const [port, nodePort, mapperPort] = [await freePort(), await freePort(), await freePort()];
  // Erlang would start its port mapper as a daemon, which nobody stops.
  const mapper = await launch(findProgram('epmd'), ['-d', '-address', HOST, '-port', `${mapperPort}`], /running/);
  const erlang = {
    ERL_EPMD_ADDRESS: HOST,
    ERL_EPMD_PORT: mapperPort,
    ERL_FLAGS: '-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none',
    RABBITMQ_NODENAME: 'test@localhost',
  };
  const server = await restartable(`amqp://${HOST}:${port}`, (folder) => {
    writeFileSync(join(folder, 'plugins'), '[].');
    return launch(program, [], /Server startup complete/, {
      HOME: folder,
      ...erlang,
      RABBITMQ_NODE_IP_ADDRESS: HOST,
      RABBITMQ_NODE_PORT: port,
      RABBITMQ_DIST_PORT: nodePort,
      RABBITMQ_MNESIA_BASE: join(folder, 'data'),
      RABBITMQ_LOG_BASE: folder,
      RABBITMQ_LOGS: '-',
      RABBITMQ_CONFIG_FILE: join(folder, 'none'),
      RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
    });
  }).catch((error) => mapper.kill().then(() => Promise.reject(error)));
  const control = async (...args) => {
    const env = { ...process.env, ...erlang, HOME: server.folder };
    return (await promisify(execFile)(join(dirname(program), 'rabbitmqctl'), args, { env })).stdout;
  };
  return { ...server, control, stop: () => server.stop().then(mapper.kill) };
}

/** librdkafka's mock cluster. It takes the place of the address given, and lives while kcat's input is open. */
export async function startKafka() {
  const args = ['-P', '-b', `${HOST}:1`, '-t', 'keep', '-X', 'test.mock.num.brokers=1'];
  const { match, kill } = await launch(findProgram('kcat'), args, /replaced with (127\.0\.0\.1:\d+)/);
  return { address: match[1], stop: kill };
}

/** No server: a folder for the journal's file. */
export async function startSqlite() {
  const folder = mkdtempSync(join(tmpdir(), 'journal-'));
  return { address: join(folder, 'journal.db'), stop: async () => rmSync(folder, { recursive: true }) };
}
