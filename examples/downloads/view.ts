import { OnMessage, OnUiThread, type Publisher } from 'broadcast-center';
import { element, megabytes } from './dom.js';
import { COMMANDS, type Command, type Message, type State, type Status } from './messages.js';

const OFFERED: Record<State, readonly Command[]> = {
  idle: ['start'],
  running: ['pause', 'reset'],
  paused: ['resume', 'reset'],
  failed: ['resume', 'reset'],
  done: ['reset'],
};

/** The list of downloads. It keeps no state of its own: a new one fills itself from the retained messages. */
export class View {
  readonly root = element('div', 'downloads');
  readonly #rows = new Map<string, (status: Status) => void>();

  constructor(readonly publisher: Publisher<Message>) {}

  @OnUiThread
  @OnMessage('status.*', { channelId: 'downloads', sticky: true })
  show(status: Status): void {
    if (!this.#rows.has(status.id)) this.#rows.set(status.id, this.#addRow(status));
    this.#rows.get(status.id)!(status);
  }

  /** Returns the function that updates the row. */
  #addRow({ id, name, size }: Status): (status: Status) => void {
    const [badge, amount] = [element('span', 'badge'), element('span', 'amount')];
    const bar = Object.assign(element('progress', ''), { max: size, ariaLabel: name });
    const buttons = COMMANDS.map((type) =>
      Object.assign(element('button', type, type), { onclick: () => this.publisher.broadcast({ type }, { to: [id] }) }),
    );
    const row = element(
      'article',
      'card',
      element('header', '', element('h3', '', name), badge),
      bar,
      element('footer', '', amount, ...buttons),
    );
    row.id = id;
    const sorted = [...this.root.children, row].sort((a, b) => a.id.localeCompare(b.id));
    this.root.replaceChildren(...sorted);

    return ({ state, received }) => {
      row.dataset.state = badge.textContent = state;
      bar.value = received;
      amount.textContent = `${megabytes(received)} of ${megabytes(size)} MB`;
      for (const [index, type] of COMMANDS.entries()) buttons[index]!.hidden = !OFFERED[state].includes(type);
    };
  }
}
