import { createHash } from 'node:crypto';
import type { RedisClient } from '../client.js';

/** ioredis has a `Buffer` variant of each command, and declares no type for these two. */
type BinaryEval = Record<'evalBuffer' | 'evalshaBuffer', (...args: (string | number)[]) => Promise<unknown>>;

/** A Lua script, which is sent as text only when the server does not know it. */
export class Script {
  #digest: string | undefined;

  constructor(readonly source: string) {}

  /** The strings in the reply are `Buffer`s. */
  async run(client: RedisClient, keys: readonly string[], args: readonly string[]): Promise<unknown> {
    const binary = client as unknown as BinaryEval;
    this.#digest ??= createHash('sha1').update(this.source).digest('hex');
    try {
      return await binary.evalshaBuffer(this.#digest, keys.length, ...keys, ...args);
    } catch (error) {
      if (!(error as Error).message.startsWith('NOSCRIPT')) throw error;
      return binary.evalBuffer(this.source, keys.length, ...keys, ...args);
    }
  }
}
