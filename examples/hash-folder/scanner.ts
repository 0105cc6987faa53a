import { fstatSync, type BigIntStats } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import type { Publisher } from 'broadcast-center';
import { FileFound, Skipped, Unreadable, type FilesMessage } from './messages.js';
import { join } from './paths.js';

const SKIPPED_NAMES = new Set(['.git', 'node_modules']);
const OUTPUTS = [process.stdout, process.stderr].map(({ fd }) => fstatSync(fd, { bigint: true }));

/** After `npm start > sums`, the file `sums` is still growing, so its hash would never match. */
function isOwnOutput(entry: BigIntStats): boolean {
  return OUTPUTS.some(({ dev, ino }) => dev === entry.dev && ino === entry.ino);
}

/** Walks a folder and announces what it finds. It does not know who listens. */
export class Scanner {
  constructor(
    private readonly files: Publisher<FilesMessage>,
    private readonly whenReady: () => Promise<void>,
    private readonly signal: AbortSignal,
  ) {}

  async scan(folder: Buffer): Promise<void> {
    // Names are bytes, since not every one is valid text.
    const names = await readdir(folder, { encoding: 'buffer' }).catch((error) => this.unreadable(folder, error));
    for (const name of names ?? []) {
      // Back-pressure: the walk goes no faster than the pool takes jobs.
      await this.whenReady();
      if (this.signal.aborted) return;

      const path = join(folder, name);
      if (SKIPPED_NAMES.has(name.toString())) this.files.broadcast(new Skipped(path, 'always left out'));
      else await this.visit(path);
    }
  }

  private async visit(path: Buffer): Promise<void> {
    const entry = await lstat(path, { bigint: true }).catch((error) => this.unreadable(path, error));
    if (!entry || this.signal.aborted) return;
    if (entry.isDirectory()) await this.scan(path);
    else if (isOwnOutput(entry)) this.files.broadcast(new Skipped(path, 'the output of this program'));
    else if (entry.isFile()) this.files.broadcast(new FileFound(path));
    // A link may lead in a circle, and reading a pipe or a device may never end.
    else this.files.broadcast(new Skipped(path, entry.isSymbolicLink() ? 'symbolic link' : 'not a regular file'));
  }

  private unreadable(path: Buffer, error: unknown): undefined {
    this.files.broadcast(new Unreadable(path, error));
  }
}
