import {
  aBoolean,
  aDuration,
  anId,
  aPriority,
  aSignal,
  checkOptions,
  isId,
  isObject,
  isOptionsObject,
  listOf,
  oneOf,
  type Rules,
} from '../lib/core/base/checks.js';
import { InvalidArgumentError } from '../lib/core/base/errors.js';
import type { Id } from '../lib/core/base/types.js';
import type { AsyncBroadcastOptions, BroadcastOptions } from '../lib/core/delivery/types.js';

const isText = (value: unknown): boolean => value === undefined || typeof value === 'string';

export const broadcastRules: Rules<BroadcastOptions> = {
  to: listOf(anId),
  except: listOf(anId),
  sticky: [
    `true, false or { ttl } in ${aDuration[0]}`,
    (v) => typeof v === 'boolean' || aDuration[1]((v as { ttl?: unknown } | null)?.ttl),
    { ttl: aDuration },
  ],
  cancellable: aBoolean,
  onCancel: oneOf('skip', 'stop', 'ignore'),
  flow: [
    '{ id, parent, data }, each optional, with strings as ids',
    (v) =>
      isObject(v) &&
      Object.entries(v).every(([key, part]) => key === 'data' || (/^(id|parent)$/.test(key) && isText(part))),
  ],
};

export const asyncRules: Rules<AsyncBroadcastOptions> = {
  ...broadcastRules,
  signal: aSignal,
  priority: aPriority,
  serial: aBoolean,
  key: anId,
};

/** For the error of a call that looks like an emitter's. */
export const EMITTER_HINT = "To send a name and a payload, use createEmitter() of 'broadcast-center/emitter'.";

/** Like `checkOptions`. Wrong options after a string were most likely meant as the payload of an event. */
export function checkSendOptions<Options extends object>(
  message: unknown,
  options: Options,
  rules: Rules<Options>,
): Options {
  try {
    return checkOptions(options, rules);
  } catch (error) {
    if (typeof message !== 'string' || !(error instanceof InvalidArgumentError)) throw error;
    throw new InvalidArgumentError(`${error.message} ${EMITTER_HINT}`);
  }
}

/** The id in `{ to: [id] }`, or `undefined` for any other options. It takes a fraction of the time of `checkOptions`. */
export function soleTargetOf(options: BroadcastOptions): Id | undefined {
  if (!isOptionsObject(options)) return undefined;
  let to: unknown;
  for (const name in options) {
    if (name !== 'to') return undefined;
    to = options.to;
  }
  const id: unknown = Array.isArray(to) && to.length === 1 ? to[0] : undefined;
  return isId(id) ? id : undefined;
}
