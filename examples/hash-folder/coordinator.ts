import { OnMessage, type BroadcastCenter, type Channel, type Context } from 'broadcast-center';
import { Assigned, FileFound, HashFile, type AuditMessage, type FilesMessage } from './messages.js';

/** Gives each file to the worker with the fewest jobs. It knows the workers only by their ids. */
export class Coordinator {
  /** The owner's handle: whoever has it can admit members. */
  readonly audit: Channel<AuditMessage>;
  readonly #workers: { readonly id: string; jobs: number }[];

  constructor(center: BroadcastCenter, workerIds: readonly string[]) {
    this.audit = center.createPrivateChannel(this, 'audit', 'coordinator');
    this.#workers = workerIds.map((id) => ({ id, jobs: 0 }));
  }

  @OnMessage(FileFound, { channelId: 'files' })
  async assign({ path }: FileFound, context: Context<FilesMessage>): Promise<void> {
    const worker = this.#workers.reduce((best, each) => (each.jobs < best.jobs ? each : best));
    this.audit.broadcast(new Assigned(worker.id));
    worker.jobs++;
    // Jobs with one key never overlap, so a worker reads one file at a time.
    await context.broadcastAsync(new HashFile(path), { to: [worker.id], key: worker.id });
    worker.jobs--;
  }
}
