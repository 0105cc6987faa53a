import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module';
import { closeOnSignals } from './bus/close-on-signals';
import { enterRequestContext } from './request-context';

async function bootstrap(): Promise<void> {
  const app = await NestFactory.create(AppModule);
  app.use(enterRequestContext);
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
  closeOnSignals(app, Number(process.env.SHUTDOWN_TIMEOUT ?? 10_000));
  Logger.log(`Listening on ${await app.getUrl()}`);
}

void bootstrap();
