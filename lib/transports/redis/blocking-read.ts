import { connectDuplicate, disconnect, duplicateOf, type RedisClient } from './client.js';
import type { Delivery, Group } from './group.js';

type Entry = [id: Buffer, fields: Buffer[]];
/** The second form is that of a client with `replyMapping: 'resp3'`. */
type Streams = [key: Buffer, entries: Entry[]][] | Record<string, Entry[]>;

const ENVELOPE = Buffer.from('envelope');

/** What a blocking read has brought. */
export interface ReadReply {
  readonly deliveries: Delivery[];
  /** Whether a script has woken the member, as one does that gives a message back. */
  readonly wasWoken: boolean;
}

/**
 * Waits for new entries on a connection of its own. The server assigns an entry in the step that adds it, so an idle
 * consumer gets it with no further round trip, and with no further write to disk.
 */
export class BlockingRead {
  #connection: RedisClient | undefined;

  constructor(
    readonly group: Group,
    readonly member: string,
  ) {}

  /** Resolves with `undefined` if the group or the member is gone. */
  async read(count: number): Promise<ReadReply | undefined> {
    const { client, name, log } = this.group;
    if (this.#connection?.status === 'end') this.#connection = undefined;
    const connection = (this.#connection ??= duplicateOf(client));
    const streams = [log, this.group.wakeStreamOf(this.member), '>', '>'];
    try {
      if (connection.status === 'wait') await connectDuplicate(connection);
      const reply = await connection.xreadgroupBuffer(
        ...(['GROUP', name, this.member, 'COUNT', count, 'BLOCK', 0, 'STREAMS', ...streams] as const),
      );
      return toReadReply((reply ?? []) as Streams);
    } catch (error) {
      if (/^(NOGROUP|UNBLOCKED)/.test((error as Error).message)) return undefined;
      this.dropConnection();
      throw error;
    }
  }

  /** A read that is under way rejects. The next one connects again. */
  dropConnection(): void {
    if (this.#connection) disconnect(this.#connection);
    this.#connection = undefined;
  }
}

function toReadReply(streams: Streams): ReadReply {
  let deliveries: Delivery[] = [];
  let wasWoken = false;
  for (const [key, entries] of Array.isArray(streams) ? streams : Object.entries(streams)) {
    if (!key.toString().endsWith('}:log')) wasWoken = true;
    else
      deliveries = entries.map(([id, fields]) => ({ id: id.toString(), bytes: envelopeOf(fields), state: undefined }));
  }
  return { deliveries, wasWoken };
}

/** Like the Lua function of this name. */
function envelopeOf(fields: Buffer[]): Buffer {
  for (let index = 0; index < fields.length; index += 2) if (ENVELOPE.equals(fields[index]!)) return fields[index + 1]!;
  return Buffer.from(JSON.stringify(fields.map(String)));
}
