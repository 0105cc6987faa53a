// The headers of the records that the transport writes. docs/processes/kafka.md lists them.
import type { KafkaMessage } from './clients/shapes.js';

/** On the main topic: the only consumer that is to take this record. */
export const REDRIVE_FOR = 'redrive-for';
/** On the retry topic: the time from which it may be handled, in milliseconds since 1970. */
export const DUE = 'due';
/** On the retry topic: what the bridge has stored with it. */
export const PROGRESS = 'progress';
/** On the set-aside topic: which record the dead letter was made of. */
export const SOURCE = 'source';
/** On the set-aside topic: the consumer whose dead letter this record removes. Its value names the letter. */
export const REMOVED_FOR = 'removed-for';

export function readHeader({ headers }: KafkaMessage, name: string): string | undefined {
  return headers?.[name]?.toString();
}

/** A copy that does not keep alive the whole fetch response, of which the client's buffers are slices. */
export function detach({ offset, timestamp, key, value }: KafkaMessage): KafkaMessage {
  const copy = (bytes: Buffer | null): Buffer | null => bytes && Buffer.from(bytes);
  return { offset, timestamp, key: copy(key), value: copy(value) };
}
