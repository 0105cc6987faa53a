import { Test } from '@nestjs/testing';
import { createTestContext } from 'broadcast-center/testing';
import { Database } from '../database';
import { BillingService } from './billing.service';
import { OrderBilled, OrderPlaced } from './messages';

it('writes an invoice, and says so', async () => {
  const database = { insert: jest.fn() };
  const providers = [BillingService, { provide: Database, useValue: database }];
  const module = await Test.createTestingModule({ providers }).compile();
  const context = createTestContext();

  await module.get(BillingService).bill(new OrderPlaced('tea'), context);

  expect(database.insert).toHaveBeenCalledWith('invoices', 'tea');
  expect(context.sent).toStrictEqual([new OrderBilled('tea')]);
});
