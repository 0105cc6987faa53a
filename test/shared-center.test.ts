import {
  BroadcastCenter,
  getBroadcastCenter,
  haltAndShutdown,
  NotRunningError,
  reboot,
  shutdown,
} from 'broadcast-center';
import { expect, it } from 'vitest';

it('is one center, apart from those that users make', () => {
  expect(getBroadcastCenter()).toBeInstanceOf(BroadcastCenter);
  const channel = getBroadcastCenter().createPublicChannel('c');
  expect(getBroadcastCenter().getChannel('c')).toBe(channel);
  expect(new BroadcastCenter().getChannel('c')).toBeNull();
});

it.each([
  [shutdown, 'done'],
  [haltAndShutdown, 'halted'],
])('%o and reboot act on it alone', async (end, status) => {
  const [shared, own] = [getBroadcastCenter(), new BroadcastCenter()];
  const job = shared.broadcastAsync('x');
  await end();
  expect((await job).status).toBe(status);
  await expect(shared.broadcastAsync('x')).rejects.toThrow(NotRunningError);
  expect((await own.broadcastAsync('x')).status).toBe('done');
  reboot();
  expect((await shared.broadcastAsync('x')).status).toBe('done');
});
