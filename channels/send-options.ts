import {
  aBoolean,
  aDuration,
  anId,
  aPriority,
  aSignal,
  isObject,
  listOf,
  oneOf,
  type Rules,
} from '../lib/core/base/checks.js';
import type { AsyncBroadcastOptions, BroadcastOptions } from '../lib/core/delivery/types.js';

const isText = (value: unknown): boolean => value === undefined || typeof value === 'string';

export const broadcastRules: Rules<BroadcastOptions> = {
  to: listOf(anId),
  except: listOf(anId),
  sticky: [
    `true, false or { ttl } in ${aDuration[0]}`,
    (v) => typeof v === 'boolean' || aDuration[1]((v as { ttl?: unknown } | null)?.ttl),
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
