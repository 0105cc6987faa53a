import { OnMessage, type Context, type Id } from 'broadcast-center';
import { Assigned, Finished } from './messages.js';

/** Keeps each worker's account, on a private channel where outsiders can neither read nor forge an entry. */
export class Auditor {
  readonly #open = new Map<Id, number>();
  #assigned = 0;

  @OnMessage(Assigned, { channelId: 'audit' })
  open({ workerId }: Assigned): void {
    this.#assigned++;
    this.#book(workerId, 1);
  }

  @OnMessage(Finished, { channelId: 'audit' })
  close(_message: Finished, { senderId }: Context): void {
    this.#book(senderId!, -1);
  }

  verdict(): string {
    const open = [...this.#open].filter(([, jobs]) => jobs !== 0).map(([id, jobs]) => `${id} (${jobs})`);
    const outcome = open.length > 0 ? `unfinished: ${open.join(', ')}` : 'none unfinished';
    return `Audit: ${this.#assigned} assigned, ${outcome}.`;
  }

  #book(workerId: Id, jobs: number): void {
    this.#open.set(workerId, (this.#open.get(workerId) ?? 0) + jobs);
  }
}
