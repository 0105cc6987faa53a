import { element, megabytes } from './dom.js';
import type { Command, RemoteFile, State, Status } from './messages.js';

/** What the main button says and sends in each state. It never resets, so a late click loses no progress. */
const MAIN_BUTTON: Record<State, { label: string; command?: Command }> = {
  idle: { label: 'Start', command: 'start' },
  running: { label: 'Pause', command: 'pause' },
  paused: { label: 'Resume', command: 'resume' },
  failed: { label: 'Retry', command: 'resume' },
  done: { label: 'Done' },
};

/** One download in the list. Its two buttons stay in place in every state, for the pointer and for the keyboard. */
export class Row {
  readonly root = element('article', 'card');
  readonly #badge = element('span', 'badge');
  readonly #bar = element('progress', '');
  readonly #amount = element('span', 'amount');
  readonly #main = element('button', 'main', 'Start');
  readonly #reset = element('button', 'reset', 'Reset');
  #command: Command | undefined;

  constructor({ id, name, size }: RemoteFile, send: (command: Command) => void) {
    this.root.id = id;
    this.root.ariaLabel = this.#bar.ariaLabel = name;
    this.root.append(element('h3', '', name), this.#badge, this.#bar, this.#amount, this.#main, this.#reset);
    this.#bar.max = size;

    this.#main.id = `${id}-main`;
    this.#main.onclick = ({ detail: clickCount }) => {
      // The second half of a double click would undo the first.
      if (this.#command && clickCount < 2) send(this.#command);
    };
    this.#reset.id = `${id}-reset`;
    this.#reset.onclick = () => send('reset');
  }

  show({ state, received, size }: Status): void {
    const { label, command } = MAIN_BUTTON[state];
    this.#command = command;
    this.root.dataset.state = this.#badge.textContent = state;
    this.#bar.value = received;
    this.#amount.textContent = `${megabytes(received)} of ${size / 1e6} MB`;
    if (this.#main.textContent !== label) this.#main.textContent = label;
    // Not `disabled` or `hidden`, which would take the keyboard focus away.
    this.#main.ariaDisabled = String(!command);
    this.#reset.ariaDisabled = String(state === 'idle');
  }
}
