import { setTimeout } from 'node:timers/promises';
import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { requestContext } from './request-context';

/** Stands in for a real database: it takes time, logs each row, and fails once it is closed. */
@Injectable()
export class Database implements OnModuleDestroy {
  private readonly logger = new Logger(Database.name);
  private isOpen = true;

  async insert(table: string, item: string): Promise<void> {
    await setTimeout(5);
    if (!this.isOpen) throw new Error(`Cannot insert into ${table}: the database is closed.`);
    this.logger.log(`${table}: ${item} for request ${requestContext.getStore()?.requestId}`);
  }

  onModuleDestroy(): void {
    this.isOpen = false;
    this.logger.log('closed');
  }
}
