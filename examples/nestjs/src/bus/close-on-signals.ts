import type { Server } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { Logger, type INestApplication } from '@nestjs/common';
import { BroadcastCenter } from 'broadcast-center';
import { createServerCloser } from './server-closer';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const logger = new Logger('Shutdown');

/**
 * On SIGTERM or SIGINT, lets requests and jobs finish, closes the application and exits. Work that takes more than
 * `timeout` milliseconds is halted, and the exit code is then 1. A second signal ends the process at once.
 *
 * Use it in place of `enableShutdownHooks`, which destroys the providers first and closes the HTTP server later.
 */
export function closeOnSignals(app: INestApplication<Server>, timeout: number): void {
  const center = app.get(BroadcastCenter);
  const closeServer = createServerCloser(app.getHttpServer());
  const onSignal = async (): Promise<void> => {
    for (const each of SIGNALS) process.off(each, onSignal);
    const wasInTime = await finishWork(center, closeServer, timeout);
    if (!wasInTime) {
      logger.error(`Halting the work that is left after ${timeout} ms`);
      app.getHttpServer().closeAllConnections();
      await center.haltAndShutdown();
    }
    await app.close();
    process.exit(wasInTime ? 0 : 1);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
}

/** Resolves with `false` if the time runs out. */
async function finishWork(
  center: BroadcastCenter,
  closeServer: () => Promise<void>,
  timeout: number,
): Promise<boolean> {
  const finish = async (): Promise<boolean> => {
    // Requests come first, since they may still send jobs.
    logger.log('Finishing requests');
    await closeServer();
    logger.log('Finishing jobs');
    await center.shutdown({ waitForHandlers: true });
    return true;
  };
  return Promise.race([finish(), setTimeout(timeout, false)]);
}
