import { Controller, Get, InternalServerErrorException, Param, Post } from '@nestjs/common';
import { OnMessage, type Channel } from 'broadcast-center';
import type { EventMessage } from 'broadcast-center/emitter';
import { InjectChannel } from '../bus/tokens';
import { Database } from '../database';
import { OrderPlaced, type Events } from './messages';

@Controller()
export class OrdersController {
  private items: string[] = [];

  constructor(
    @InjectChannel('orders') private readonly orders: Channel<OrderPlaced>,
    private readonly database: Database,
  ) {}

  @Post('orders/:item')
  async place(@Param('item') item: string): Promise<{ ordered: string }> {
    await this.database.insert('orders', item);
    const { status, failed } = await this.orders.broadcastAsync(new OrderPlaced(item));
    if (status !== 'done' || failed > 0) throw new InternalServerErrorException();
    return { ordered: item };
  }

  @Get('items')
  list(): string[] {
    return this.items;
  }

  @OnMessage('catalog.loaded')
  showCatalog({ payload }: EventMessage<Events, 'catalog.loaded'>): void {
    this.items = payload;
  }
}
