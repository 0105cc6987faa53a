import { Injectable, Logger } from '@nestjs/common';
import { OnMessage, type Channel } from 'broadcast-center';
import { InjectChannel } from '../bus/tokens';
import { Database } from '../database';
import { OrderBilled, SendMail } from './messages';

@Injectable()
export class ShippingService {
  constructor(
    @InjectChannel('mail') private readonly mail: Channel<SendMail>,
    private readonly database: Database,
  ) {}

  @OnMessage(OrderBilled, { channelId: 'orders' })
  async ship({ item }: OrderBilled): Promise<void> {
    await this.database.insert('shipments', item);
    // The response does not wait for the mail, but a shutdown does. The call rejects only if the job is not accepted.
    this.mail.broadcastAsync(new SendMail(item)).catch((error) => Logger.error(error));
  }
}
