// Before it runs a script, npm prints a banner on stdout, unless it is given --silent:
//
//   > broadcast-center@0.1.0 start
//   > node --import tsx examples/hash-folder/main.ts
//
// After `npm start > sums` those lines are in the file, and `sha256sum -c` would call them improperly formatted.
import { fstatSync } from 'node:fs';
import { open } from 'node:fs/promises';

const BANNER = /\n> \S+ start\n> .*\n\n$/;
const MAX_BANNER_BYTES = 8192;

/** Turns the banner into a comment where stdout is a file. A pipe cannot be edited, so there the user gets a hint. */
export async function handleNpmBanner(): Promise<void> {
  if (process.stdout.isTTY || process.env.npm_config_loglevel === 'silent') return;
  const isCommentedOut = fstatSync(process.stdout.fd).isFile() && (await commentOutBanner().catch(() => false));
  if (!isCommentedOut) console.error("To keep npm's banner out of the checksums, run `npm start --silent`.");
}

/** Overwrites the banner at the end of stdout with a comment of the same length. Changes no other byte. */
async function commentOutBanner(): Promise<boolean> {
  const file = await open('/dev/stdout', 'r+');
  try {
    const position = Math.max(0, (await file.stat()).size - MAX_BANNER_BYTES);
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(MAX_BANNER_BYTES), position });
    const banner = BANNER.exec(buffer.toString('latin1', 0, bytesRead));
    if (!banner) return false;
    await file.write(`#${banner[0].slice(1, -1).replaceAll('\n', ' ')}\n`, position + banner.index, 'latin1');
    return true;
  } finally {
    await file.close();
  }
}
