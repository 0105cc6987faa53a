import { OnMessage } from 'broadcast-center';
import { checksumLine } from './checksum-line.js';
import { FileFound, FileHashed, Skipped, Unreadable } from './messages.js';
import { explain, relativeTo, show } from './paths.js';

const CLEAR_LINE = '\r\x1b[K';

/** Prints hashes to stdout and all else to stderr. On a terminal it keeps a line of progress below them. */
export class Reporter {
  unreadable = 0;
  #found = 0;
  #hashed = 0;
  #skipped = 0;
  #bytes = 0;

  constructor(private readonly root: Buffer) {}

  @OnMessage(FileFound, { channelId: 'files' })
  onFound(): void {
    this.#found++;
    this.#showProgress();
  }

  @OnMessage(FileHashed, { channelId: 'files' })
  onHashed({ path, hash, bytes }: FileHashed): void {
    this.#hashed++;
    this.#bytes += bytes;
    const name = relativeTo(this.root, path);
    // sha256sum needs the exact bytes of a name, but a terminal would obey the control characters among them.
    this.#print(process.stdout, process.stdout.isTTY ? `${hash}  ${show(name)}\n` : checksumLine(hash, name));
    this.#showProgress();
  }

  @OnMessage(Skipped, { channelId: 'files' })
  onSkipped({ path, reason }: Skipped): void {
    this.#skipped++;
    this.say(`Skipped ${show(path, this.root)}: ${reason}.`);
  }

  @OnMessage(Unreadable, { channelId: 'files' })
  onUnreadable({ path, error }: Unreadable): void {
    this.unreadable++;
    this.say(`Cannot read ${show(path, this.root)}: ${explain(error)}.`);
  }

  say(line: string): void {
    this.#print(process.stderr, `${line}\n`);
  }

  summary(): string {
    return (
      `Files: ${this.#hashed} hashed (${this.#bytes.toLocaleString('en')} bytes), ` +
      `${this.#skipped} skipped, ${this.unreadable} unreadable.`
    );
  }

  #print(stream: NodeJS.WriteStream, line: string | Buffer): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
    stream.write(line);
  }

  #showProgress(): void {
    if (process.stderr.isTTY) process.stderr.write(`${CLEAR_LINE}Hashed ${this.#hashed} of ${this.#found} found`);
  }
}
