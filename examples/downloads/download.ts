import { latest, StateMachine, type Channel } from 'broadcast-center';
import { STATES, type Message, type Status } from './messages.js';

/** Runs the download of one file from its last status. It takes commands under the file's id, and publishes its status. */
export function runDownload(channel: Channel<Message>, last: Status): void {
  const { id, size } = last;
  // A state machine starts in the first of its states.
  const machine = new StateMachine(channel, {
    states: [last.state, ...STATES.filter((state) => state !== last.state)],
  });
  const meterId = `${id} meter`;
  let { received } = last;
  let transfer: AbortController | undefined;

  // This reads the present state, so a throttled call that comes after a reset publishes nothing stale.
  function publish(): void {
    channel.broadcast({ ...last, state: machine.state, received }, { sticky: true });
  }

  async function fetchRest(signal: AbortSignal): Promise<void> {
    if (received === size) return;
    const response = await fetch(`files/${id}`, { signal, headers: { range: `bytes=${received}-` } });
    if (!response.ok) throw new Error(`The server answered ${response.status}.`);
    const reader = response.body!.getReader();
    for (let step = await reader.read(); !step.done && !signal.aborted; step = await reader.read()) {
      received += step.value.length;
      channel.broadcast({ type: 'progress' }, { to: [meterId] });
    }
  }

  function begin(): void {
    const { signal } = (transfer = new AbortController());
    const end = (): void => {
      if (!signal.aborted) machine.transition(received === size ? 'done' : 'failed');
    };
    fetchRest(signal).then(end, end);
  }

  channel.on(['progress', 'hello'], latest(100, publish), { id: meterId });
  machine
    .on('idle', 'start', () => machine.transition('running'))
    .on('running', 'pause', () => machine.transition('paused'))
    .on(['paused', 'failed'], 'resume', () => machine.transition('running'))
    .onAny('reset', () => machine.transition('idle'))
    .onEntry('idle', () => (received = 0))
    .onEntry('running', begin)
    .onExit('running', () => transfer?.abort())
    .onEntry(STATES, publish)
    .start({ id, runOn: 'mailbox' });
}
