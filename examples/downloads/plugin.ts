// A plugin in a sandboxed iframe. Its port is all that it has of the page around it.
import { connectPort } from 'broadcast-center/bridge';
import { byId, megabytes } from './dom.js';
import type { Message } from './messages.js';
import { Notice } from './notice.js';

const SAMPLE_MS = 250;
const SAMPLES = 40;

async function start(endpoint: MessagePort): Promise<void> {
  const port = await connectPort<Message>(endpoint, { types: ['status.*', 'pause', 'reset'] });
  const received = new Map<string, number>();
  const speeds: number[] = new Array(SAMPLES).fill(0);
  let fresh = 0;

  port.on(
    'status.*',
    (status) => {
      fresh += Math.max(0, status.received - (received.get(status.id) ?? status.received));
      received.set(status.id, status.received);
      byId('total').textContent = megabytes([...received.values()].reduce((sum, bytes) => sum + bytes));
    },
    { sticky: true },
  );

  setInterval(() => {
    speeds.push((speeds.at(-1)! + (fresh * 1000) / SAMPLE_MS) / 2);
    speeds.shift();
    fresh = 0;
    const top = Math.max(...speeds, 1e6);
    byId('speed').textContent = megabytes(speeds.at(-1)!);
    byId('line').setAttribute(
      'points',
      speeds.map((speed, index) => `${index},${10.5 - (10 * speed) / top}`).join(' '),
    );
  }, SAMPLE_MS);

  const outcome = new Notice(byId('outcome'));
  for (const type of ['pause', 'reset'] as const) {
    byId(type).onclick = () =>
      port.broadcastAsync({ type }).then(
        () => outcome.clear(),
        (error: Error) => outcome.show(error.name),
      );
  }
}

addEventListener('message', ({ source, ports: [endpoint] }) => source === parent && endpoint && start(endpoint));
