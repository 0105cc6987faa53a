import { OnMessage, OnUiThread, type Publisher } from 'broadcast-center';
import { element } from './dom.js';
import type { Message, RemoteFile, Status } from './messages.js';
import { Row } from './row.js';

/** The list of downloads. It keeps no progress of its own: a new view fills itself from the sticky messages. */
export class View {
  readonly root = element('div', 'downloads');
  readonly #rows = new Map<string, Row>();

  constructor(files: readonly RemoteFile[], publisher: Publisher<Message>) {
    for (const file of files) {
      const row = new Row(file, (type) => publisher.broadcast({ type }, { to: [file.id] }));
      this.#rows.set(file.id, row);
      this.root.append(row.root);
    }
  }

  @OnUiThread
  @OnMessage('status.*', { channelId: 'downloads', sticky: true })
  show(status: Status): void {
    this.#rows.get(status.id)?.show(status);
  }
}
