import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { OnMessage, type BroadcastCenter, type Context } from 'broadcast-center';
import { FileHashed, Finished, HashFile, Unreadable, type FilesMessage } from './messages.js';

/** Hashes the files that are addressed to it. */
export class Worker {
  constructor(
    readonly id: string,
    private readonly center: BroadcastCenter,
  ) {}

  @OnMessage(HashFile, { channelId: 'files' })
  async hash({ path }: HashFile, { signal, broadcast }: Context<FilesMessage>): Promise<void> {
    const outcome = await hashFile(path, signal).catch((error: unknown) => new Unreadable(path, error));
    if (signal.aborted) return; // Halted: nothing is wrong with the file.
    broadcast(outcome);
    // The worker itself is its proof of membership.
    this.center.broadcast(this, 'audit', new Finished());
  }
}

/** Streams the file, so its size does not matter, and stops between two chunks when `signal` aborts. */
async function hashFile(path: Buffer, signal: AbortSignal): Promise<FileHashed> {
  const hash = createHash('sha256');
  // Opened apart, since Bun's own createReadStream takes no path in bytes. The stream closes the file.
  const stream = (await open(path)).createReadStream();
  for await (const chunk of stream) {
    signal.throwIfAborted();
    hash.update(chunk);
  }
  return new FileHashed(path, hash.digest('hex'), stream.bytesRead);
}
