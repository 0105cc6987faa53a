// Modules that share messages, and know nothing of each other.
import { BroadcastCenter, OnMessage, type Context } from 'broadcast-center';

class OrderPlaced {
  constructor(
    readonly item: string,
    readonly count: number,
  ) {}
}

class StockLow {
  constructor(readonly item: string) {}
}

class Stock {
  #left = 5;

  @OnMessage(OrderPlaced)
  reserve({ item, count }: OrderPlaced, context: Context): void {
    this.#left -= count;
    console.log(`stock: ${this.#left} left`);
    if (this.#left < 2) context.broadcast(new StockLow(item));
  }
}

class Mailer {
  @OnMessage(OrderPlaced, { priority: 1 })
  confirm({ item, count }: OrderPlaced): void {
    console.log(`mail to customer: ${count} x ${item} ordered`);
  }

  @OnMessage(StockLow)
  reorder({ item }: StockLow): void {
    console.log(`mail to supplier: send more ${item}`);
  }
}

// The center holds subscribers weakly, so the program holds its modules.
export const modules = [new Stock(), new Mailer()];

const center = new BroadcastCenter();
for (const module of modules) center.addSubscriber(module);

center.broadcast(new OrderPlaced('tea', 1));
center.broadcast(new OrderPlaced('tea', 3));
