import { getBroadcastCenter, InvalidArgumentError } from 'broadcast-center';
import { expect, it } from 'vitest';

it('the first good call configures the shared center, and other options are refused later', () => {
  expect(() => getBroadcastCenter({ concurrency: 0 })).toThrow('options.concurrency');
  const center = getBroadcastCenter({ concurrency: 3 });
  expect(center.inspect().pool.concurrency).toBe(3);
  for (const same of [undefined, {}, { concurrency: 3 }, { errors: 'isolate' } as const])
    expect(getBroadcastCenter(same)).toBe(center);
  expect(() => getBroadcastCenter({ concurrency: 4 })).toThrow(/concurrency: 3.* 4/);
  expect(() => getBroadcastCenter({ onError() {} })).toThrow(InvalidArgumentError);
});
