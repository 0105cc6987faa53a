import { nextTurn } from '../../core/base/clock.js';

interface Batch<T> {
  readonly items: T[];
  readonly written: Promise<unknown>;
  size: number;
}

/**
 * Makes a function that gathers items, and has them written in order, one batch at a time. It resolves when the item's
 * batch is written. Only a batch of one item can be over `maxSize`.
 */
export function batching<T>(
  write: (items: T[]) => unknown,
  sizeOf: (item: T) => number,
  maxSize: number,
): (item: T) => Promise<unknown> {
  let open: Batch<T> | undefined;
  let last: Promise<unknown> = Promise.resolve();

  const start = (): Batch<T> => {
    const written = last
      .then(() => new Promise<void>(nextTurn))
      .then(() => {
        if (open === batch) open = undefined;
        return write(batch.items);
      });
    const batch: Batch<T> = { items: [], written, size: 0 };
    last = written.catch(() => {});
    return batch;
  };

  return (item) => {
    const size = sizeOf(item);
    if (!open || open.size + size > maxSize) open = start();
    open.items.push(item);
    open.size += size;
    return open.written;
  };
}
