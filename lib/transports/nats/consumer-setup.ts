// Creates a durable consumer if it is missing, and mends or rejects one that an operator has made.
import type { ConsumerConfig, ConsumerInfo } from '@nats-io/jetstream';
import { TransportError } from '../../core/base/errors.js';
import { explain, findOrCreate, NANOS_PER_MS, type JetStreamApi } from './api.js';
import { matchesSubject } from './names.js';

/** The consumer that a bridge needs. */
export interface WantedConsumer {
  readonly stream: string;
  readonly name: string;
  readonly subject: string;
  /** A subject of the same stream that it must not read. */
  readonly deadLetterSubject: string;
  readonly ackWait: number;
  readonly isQueue: boolean;
}

/** A setting that would lose or hold up messages. */
interface Fault {
  readonly problem: string;
  /** The update that mends it, if there is one. */
  readonly change?: Partial<ConsumerConfig>;
}

export async function openConsumer(api: JetStreamApi, wanted: WantedConsumer): Promise<ConsumerInfo> {
  const { consumers } = api.manager;
  const { stream, name, subject } = wanted;
  const info = await findOrCreate(
    () => consumers.info(stream, name),
    () => addConsumer(api, wanted),
  );
  const faults = findFaults(info.config, wanted);
  if (faults.length === 0) return info;

  const problems = `The consumer ${name} of the stream ${stream} ${faults.map(({ problem }) => problem).join(', and ')}`;
  const wayOut = `Make it a pull consumer of ${subject} with explicit acks and no limits, or delete it to get a new one.`;
  if (faults.every(({ change }) => change)) {
    const mended = await consumers
      .update(stream, name, Object.assign({}, ...faults.map(({ change }) => change)) as Partial<ConsumerConfig>)
      .catch(explain(`${problems}. It could not be updated`, wayOut));
    if (findFaults(mended.config, wanted).length === 0) return mended;
  }
  throw new TransportError(`${problems}. ${wayOut}`);
}

function addConsumer(api: JetStreamApi, { stream, name, subject, ackWait }: WantedConsumer): Promise<ConsumerInfo> {
  return api.manager.consumers
    .add(stream, {
      durable_name: name,
      filter_subject: subject,
      ack_policy: 'explicit',
      ack_wait: ackWait * NANOS_PER_MS,
      // Each process bounds what it holds, so the server needs no bound for all of them.
      max_ack_pending: -1,
    })
    .catch(
      explain(
        `The stream ${stream} did not take the consumer ${name}`,
        "Check the stream's limits and the user's permissions. With workqueue retention, use one consumer name.",
      ),
    );
}

function findFaults(config: ConsumerConfig, { subject, deadLetterSubject, isQueue }: WantedConsumer): Fault[] {
  const { max_deliver = -1, max_ack_pending = -1, inactive_threshold = 0, backoff = [] } = config;
  const filters = config.filter_subjects ?? [config.filter_subject || '>'];
  const faults: (Fault | false | undefined)[] = [
    Boolean(config.deliver_subject) && { problem: 'is a push consumer' },
    config.ack_policy !== 'explicit' && { problem: `has the ack_policy '${config.ack_policy}', which loses messages` },
    config.headers_only && { problem: 'has headers_only, so it delivers no envelopes' },
    !matchesSubject(filters, subject) && { problem: `has the filter ${filters.join(', ')}, which skips every message` },
    matchesSubject(filters, deadLetterSubject) && {
      problem: 'reads its own dead letters',
      change: config.filter_subjects ? { filter_subjects: [subject] } : { filter_subject: subject },
    },
    max_deliver > 0 && { problem: 'has a max_deliver, which drops messages', change: { max_deliver: -1 } },
    backoff.length > 0 && { problem: 'has a backoff, which replaces its ack_wait', change: { backoff: [] } },
    inactive_threshold > 0 && {
      problem: 'has an inactive_threshold, which deletes it',
      change: { inactive_threshold: 0 },
    },
    isQueue &&
      max_ack_pending > 0 && {
        problem: 'has a max_ack_pending, so jobs that wait for a retry would block all others',
        change: { max_ack_pending: -1 },
      },
  ];
  return faults.filter((fault) => typeof fault === 'object');
}
