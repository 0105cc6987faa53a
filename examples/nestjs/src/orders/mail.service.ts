import { Injectable } from '@nestjs/common';
import { OnMessage } from 'broadcast-center';
import { Database } from '../database';
import { SendMail } from './messages';

@Injectable()
export class MailService {
  constructor(private readonly database: Database) {}

  @OnMessage(SendMail, { channelId: 'mail' })
  async send({ item }: SendMail): Promise<void> {
    await this.database.insert('mails', item);
  }
}
