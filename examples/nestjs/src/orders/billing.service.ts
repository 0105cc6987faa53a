import { Injectable } from '@nestjs/common';
import { OnMessage, type Context } from 'broadcast-center';
import { Database } from '../database';
import { OrderBilled, OrderPlaced } from './messages';

@Injectable()
export class BillingService {
  constructor(private readonly database: Database) {}

  @OnMessage(OrderPlaced, { channelId: 'orders' })
  async bill({ item }: OrderPlaced, context: Context): Promise<void> {
    await this.database.insert('invoices', item);
    await context.broadcastAsync(new OrderBilled(item));
  }
}
