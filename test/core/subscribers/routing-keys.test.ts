// A channel reads only as much of a message as its handlers need. That must never decide who gets the message.
import { BroadcastCenter, declareHandlers, savePoint } from 'broadcast-center';
import { expect, it } from 'vitest';

class Saved {
  type = 'file.saved';
}

it.each([
  ['a class over a name', 'file.saved', Saved],
  ['a name over a class', Saved, 'file.saved'],
  ['a name over a pattern', 'file.*', 'file.saved'],
])('a spent once goes on overriding an earlier declaration of its method: %s', (_, earlier, later) => {
  class Writer {
    calls = 0;
    write() {
      this.calls++;
    }
  }
  declareHandlers(Writer, { write: [earlier, { type: later, once: true }] });
  const channel = new BroadcastCenter().defaultChannel;
  const writer = new Writer();
  channel.addSubscriber(writer);
  channel.broadcast({ type: 'file.other' });
  writer.calls = 0;
  for (let count = 0; count < 3; count++) channel.broadcast(new Saved());
  expect(writer.calls).toBe(1);
});

it('a job keeps the type that its message had when it was sent, through a save point too', async () => {
  const log = [];
  class Door {
    opened() {
      log.push('opened');
    }
    closed() {
      log.push('closed');
    }
  }
  declareHandlers(Door, { opened: 'opened', closed: 'closed' });
  const channel = new BroadcastCenter().defaultChannel;
  const doors = [new Door(), new Door()];
  const saved = savePoint(channel.addSubscriber(doors[0]), { buffer: 10 });
  const message = { type: 'opened' };
  const first = channel.broadcastAsync(message);
  message.type = 'closed';
  await Promise.all([first, channel.broadcastAsync(message)]);
  saved.restore(doors[1]);
  expect(log).toEqual(['opened', 'closed']);
});
