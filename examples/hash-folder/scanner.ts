import { readdir } from 'node:fs/promises';
import type { Publisher } from 'broadcast-center';
import { FileFound, Skipped, Unreadable, type FilesMessage } from './messages.js';
import { join } from './paths.js';

const SKIPPED_NAMES = new Set(['.git', 'node_modules']);

/** Walks a folder and announces what it finds. It does not know who listens. */
export class Scanner {
  constructor(
    private readonly files: Publisher<FilesMessage>,
    private readonly whenReady: () => Promise<void>,
    private readonly signal: AbortSignal,
  ) {}

  async scan(folder: Buffer): Promise<void> {
    const entries = await readdir(folder, { withFileTypes: true, encoding: 'buffer' }).catch((error: unknown) => {
      this.files.broadcast(new Unreadable(folder, error));
      return [];
    });
    for (const entry of entries) {
      // Back-pressure: the walk goes no faster than the pool takes jobs.
      await this.whenReady();
      if (this.signal.aborted) return;

      const path = join(folder, entry.name);
      if (SKIPPED_NAMES.has(entry.name.toString())) this.files.broadcast(new Skipped(path, 'always left out'));
      else if (entry.isDirectory()) await this.scan(path);
      else if (entry.isFile()) this.files.broadcast(new FileFound(path));
      // A link may lead in a circle, and reading a pipe or a device may never end.
      else this.files.broadcast(new Skipped(path, entry.isSymbolicLink() ? 'symbolic link' : 'not a regular file'));
    }
  }
}
