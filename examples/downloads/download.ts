import { latest, StateMachine, type Channel } from 'broadcast-center';
import { STATES, type Message, type RemoteFile } from './messages.js';

/** Runs the download of one file. It takes commands under the file's id, and publishes its status. */
export function runDownload(channel: Channel<Message>, file: RemoteFile): void {
  const machine = new StateMachine(channel, { states: STATES });
  const meter = `${file.id} meter`;
  let received = 0;
  let transfer: AbortController | undefined;

  // It reads the present state, so a sample that arrives after a reset shows nothing stale.
  const publish = (): void => {
    channel.broadcast({ ...file, type: `status.${file.id}`, state: machine.state, received }, { sticky: true });
  };

  async function fetchRest(signal: AbortSignal): Promise<void> {
    const response = await fetch(`files/${file.id}`, { signal, headers: { range: `bytes=${received}-` } });
    if (!response.ok) throw new Error(`The server answered ${response.status}.`);
    const reader = response.body!.getReader();
    for (let step = await reader.read(); !step.done && !signal.aborted; step = await reader.read()) {
      received += step.value.length;
      channel.broadcast({ type: 'progress' }, { to: [meter] });
    }
  }

  function begin(): void {
    const { signal } = (transfer = new AbortController());
    const end = (): void => void (signal.aborted || machine.transition(received === file.size ? 'done' : 'failed'));
    fetchRest(signal).then(end, end);
  }

  channel.on(['progress', 'hello'], latest(100, publish), { id: meter });
  machine
    .on('idle', 'start', () => machine.transition('running'))
    .on('running', 'pause', () => machine.transition('paused'))
    .on(['paused', 'failed'], 'resume', () => machine.transition('running'))
    .onAny('reset', () => machine.transition('idle'))
    .onEntry('idle', () => (received = 0))
    .onEntry('running', begin)
    .onExit('running', () => transfer?.abort())
    .onEntry(STATES, publish)
    .start({ id: file.id, runOn: 'mailbox' });
}
