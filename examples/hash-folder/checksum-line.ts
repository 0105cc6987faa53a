const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r' };

/** One line in the format that GNU `sha256sum -c` reads. */
export function checksumLine(hash: string, path: Buffer): Buffer {
  // Latin-1 has one character for each byte, so a name that is not UTF-8 passes unchanged.
  const name = path.toString('latin1');
  // To sha256sum, a bare "-" means standard input.
  const escaped = name === '-' ? './-' : name.replace(/[\\\n\r]/g, (char) => ESCAPES[char]!);
  // A backslash before the hash says that the name contains escapes.
  return Buffer.from(`${escaped.includes('\\') ? '\\' : ''}${hash}  ${escaped}\n`, 'latin1');
}
