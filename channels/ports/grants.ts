import { aCount, aDuration, anId, checkOptions, listOf, type Rules } from '../../lib/core/base/checks.js';
import type { Id } from '../../lib/core/base/types.js';
import { isPattern } from '../../lib/core/message/pattern.js';
import {
  ANY,
  aType,
  covers,
  overlaps,
  toTypeKeys,
  type RoutingKey,
  type TypeKey,
} from '../../lib/core/message/routing-key.js';
import { isSystem } from '../../lib/core/message/system-messages.js';
import type { MessageType } from '../../lib/core/message/types.js';
import type { InviteOptions } from '../types.js';

const inviteRules: Rules<InviteOptions> = {
  id: anId,
  send: listOf(aType),
  receive: listOf(aType),
  to: listOf(anId),
  maxPerSecond: aCount,
  maxPending: aCount,
  timeout: aDuration,
};

function toKeys(name: string, types: readonly MessageType[] = []): TypeKey[] {
  return types.flatMap((type) => toTypeKeys(type, `options.${name}`));
}

/** What one port may do. It answers questions, and keeps no state. */
export class Grants {
  readonly id: Id | undefined;
  readonly to: readonly Id[] | undefined;
  readonly maxPerSecond: number;
  readonly maxPending: number;
  readonly timeout: number;
  readonly #send: readonly TypeKey[];
  readonly #receive: readonly TypeKey[];

  constructor(options: InviteOptions | undefined, poolSize: number) {
    const checked = checkOptions(options, inviteRules);
    this.id = checked.id;
    this.to = checked.to;
    this.maxPerSecond = checked.maxPerSecond ?? 10_000;
    this.maxPending = checked.maxPending ?? Math.min(1000, Math.ceil(poolSize / 4));
    this.timeout = checked.timeout ?? 5000;
    this.#send = toKeys('send', checked.send);
    this.#receive = toKeys('receive', checked.receive);
  }

  reaches(id: Id | undefined): boolean {
    return this.to?.includes(id!) ?? true;
  }

  receives(key: RoutingKey): boolean {
    return !key.isSystem && this.#receive.some((type) => covers(type, key));
  }

  /**
   * The part of a message's routing key that it may send, or `undefined` if there is none. A message has a class and may
   * have a `type` field, and a grant for one of them must not carry it to the handlers of the other.
   */
  sendable(key: RoutingKey): RoutingKey | undefined {
    if (isSystem(key.prototype)) return undefined;
    const granting = this.#send.filter((type) => covers(type, key));
    if (granting.length === 0) return undefined;
    if (granting.includes(ANY)) return key;
    return {
      prototype: granting.some((type) => typeof type !== 'string') ? key.prototype : ANY,
      name: granting.some((type) => typeof type === 'string') ? key.name : undefined,
    };
  }

  /** Whether a handler or producer of this type could ever take part. A catch-all or pattern gets just what is granted. */
  concerns(type: TypeKey, produces: boolean | undefined): boolean {
    if (isSystem(type)) return false;
    if (!produces && (type === ANY || (typeof type === 'string' && isPattern(type)))) return true;
    return (produces ? this.#send : this.#receive).some((granted) => overlaps(granted, type));
  }
}
