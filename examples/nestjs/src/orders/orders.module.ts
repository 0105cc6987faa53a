import { Module } from '@nestjs/common';
import { Database } from '../database';
import { BillingService } from './billing.service';
import { CatalogService } from './catalog.service';
import { MailService } from './mail.service';
import { OrdersController } from './orders.controller';
import { ShippingService } from './shipping.service';

@Module({
  controllers: [OrdersController],
  providers: [Database, CatalogService, BillingService, ShippingService, MailService],
})
export class OrdersModule {}
