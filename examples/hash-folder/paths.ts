import { isUtf8 } from 'node:buffer';
import { sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';

const SEPARATOR = Buffer.from(sep);

export function join(folder: Buffer, name: Buffer): Buffer {
  return Buffer.concat(folder.at(-1) === SEPARATOR[0] ? [folder, name] : [folder, SEPARATOR, name]);
}

/** The part of `path` that follows `root`. */
export function relativeTo(root: Buffer, path: Buffer): Buffer {
  return path.subarray(join(root, Buffer.alloc(0)).length);
}

/** A path as one line that is safe to print, relative to `root`. Odd characters become `\xNN`, byte for byte. */
export function show(path: Buffer, root?: Buffer): string {
  const shown = root && !path.equals(root) ? relativeTo(root, path) : path;
  const [encoding, odd] = isUtf8(shown) ? (['utf8', /[\p{Cc}\\]/gu] as const) : (['latin1', /[^ -~]|\\/g] as const);
  return shown
    .toString(encoding)
    .replace(odd, (char) =>
      char === sep ? char : Buffer.from(char, encoding).toString('hex').replace(/../g, '\\x$&'),
    );
}

/** The system's words for a failure, such as "permission denied". */
export function explain(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}
