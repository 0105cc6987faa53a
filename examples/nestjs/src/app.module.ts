import { Module } from '@nestjs/common';
import { BusModule } from './bus/bus.module';
import { OrdersModule } from './orders/orders.module';

@Module({
  imports: [BusModule.forRoot({ concurrency: 8, channels: { orders: {}, mail: { concurrency: 2 } } }), OrdersModule],
})
export class AppModule {}
