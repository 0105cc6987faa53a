import type { Server } from 'node:http';
import { Logger, type INestApplication } from '@nestjs/common';
import { BroadcastCenter } from 'broadcast-center';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const logger = new Logger('Shutdown');

/**
 * On SIGTERM or SIGINT, lets requests and jobs finish, closes the application and exits. Work that takes more than
 * `timeout` milliseconds is halted, and the exit code is then 1. A second signal ends the process at once.
 *
 * Use it in place of `enableShutdownHooks`, which destroys the providers first and closes the HTTP server later.
 */
export function closeOnSignals(app: INestApplication<Server>, timeout: number): void {
  const onSignal = async (): Promise<void> => {
    for (const each of SIGNALS) process.off(each, onSignal);
    const wasInTime = await finishWork(app, timeout);
    await app.close();
    process.exit(wasInTime ? 0 : 1);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
}

/** Resolves with `false` if it had to halt some of the work. */
async function finishWork(app: INestApplication<Server>, timeout: number): Promise<boolean> {
  const server = app.getHttpServer();
  const center = app.get(BroadcastCenter);
  let wasInTime = true;
  const timer = setTimeout(() => {
    wasInTime = false;
    logger.error(`Halting the work that is left after ${timeout} ms`);
    server.closeAllConnections();
    void center.haltAndShutdown();
  }, timeout);

  // Requests come first, since they may still send jobs.
  logger.log('Finishing requests');
  await closeServer(server);
  logger.log('Finishing jobs');
  await center.shutdown({ waitForHandlers: true });
  clearTimeout(timer);
  return wasInTime;
}

/** `close` alone would wait for each keep-alive connection that is busy now, until its client lets go. */
async function closeServer(server: Server): Promise<void> {
  server.prependListener('request', (_request, response) => response.setHeader('Connection', 'close'));
  const timer = setInterval(() => server.closeIdleConnections(), 50);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(timer);
}
