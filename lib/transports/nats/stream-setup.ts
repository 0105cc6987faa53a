// Creates the streams that are missing, and checks those that an operator has made.
import type { ConsumerInfo, StreamConfig, StreamInfo } from '@nats-io/jetstream';
import { toErrorText, TransportError } from '../../core/base/errors.js';
import { explain, findOrCreate, type JetStreamApi } from './api.js';
import { KEEPING_CONSUMER, matchesSubject, type ConsumerNames, type TopicNames } from './names.js';

const COUNT_AND_SIZE_LIMITS = ['max_msgs', 'max_bytes', 'max_msgs_per_subject'] as const;

/** What a bridge will do with a stream. */
export interface StreamUse {
  readonly hasConsumer: boolean;
  readonly isQueue: boolean;
}

/** The stream of the topic's messages. */
export async function openLogStream(api: JetStreamApi, names: TopicNames, use: StreamUse): Promise<StreamInfo> {
  const info = await findOrCreate(
    () => api.manager.streams.info(names.stream),
    () => addLogStream(api, names),
  );
  const fault = findFault(info, names.logSubject, use);
  if (fault) throw new TransportError(`The stream ${names.stream} ${fault}`);
  return info;
}

/** It takes the dead letters too, unless the operator has given their subjects to another stream. */
async function addLogStream(
  api: JetStreamApi,
  { stream, logSubject, setAsidePrefix }: TopicNames,
): Promise<StreamInfo> {
  const add = (...subjects: string[]): Promise<StreamInfo> => api.manager.streams.add({ name: stream, subjects });
  const failure = `The stream ${stream} could not be created`;
  return add(logSubject, `${setAsidePrefix}.*`).catch((error: unknown) => {
    if (!toErrorText(error).message.startsWith('subjects overlap')) {
      return explain(failure, "Check the user's permissions and the account's limits, or create it yourself.")(error);
    }
    const wayOut = `If another stream takes ${logSubject}, create it anew under this name, or use another prefix.`;
    return add(logSubject).catch(explain(failure, wayOut));
  });
}

function findFault({ config, state }: StreamInfo, subject: string, use: StreamUse): string | undefined {
  const isCopy = config.mirror !== undefined || Boolean(config.sources?.length);
  if (!isCopy && !matchesSubject(config.subjects, subject)) {
    return `does not take the subject ${subject}. Add that to its subjects.`;
  }
  if (config.no_ack) return 'has no_ack, so it confirms no message. Turn that off.';
  if (config.retention === 'interest' && state.consumer_count === 0 && !use.hasConsumer) {
    return 'has interest retention and no consumer, so it would drop each message. Start a consumer first.';
  }
  const limit = findDiscardingLimit(config);
  if (limit && use.isQueue) {
    const wayOut =
      limit === 'max_msgs_per_subject' ? 'Remove that limit.' : "Set discard to 'new', or remove the limit.";
    return `drops its oldest jobs when it reaches ${limit}, handled or not. ${wayOut}`;
  }
  return undefined;
}

function findDiscardingLimit(config: StreamConfig): string | undefined {
  if (config.discard !== 'new') return COUNT_AND_SIZE_LIMITS.find((limit) => config[limit] > 0);
  return config.max_msgs_per_subject > 0 && !config.discard_new_per_subject ? 'max_msgs_per_subject' : undefined;
}

/** An error to report, if the stream's limits have removed messages while the consumer was away. */
export function findDiscarded({ config, state }: StreamInfo, consumer: ConsumerInfo): Error | undefined {
  const limit = findDiscardingLimit(config) ?? (config.max_age > 0 ? 'max_age' : undefined);
  const [first, last] = [consumer.delivered.stream_seq + 1, state.first_seq - 1];
  if (!limit || config.retention !== 'limits' || consumer.delivered.consumer_seq === 0 || first > last)
    return undefined;
  return new TransportError(
    `The stream ${config.name} removed the sequences ${first} to ${last} before the consumer ${consumer.name} ` +
      `got to them. Unless they were purged on purpose, raise its ${limit}.`,
  );
}

/** The stream that stores the consumer's dead letters: the log's, unless the operator has given them another. */
export async function openDeadLetterStream(
  api: JetStreamApi,
  names: ConsumerNames,
  log: StreamConfig,
): Promise<StreamConfig> {
  const { streams, consumers } = api.manager;
  const allDeadLetters = `${names.setAsidePrefix}.*`;
  let config = log;
  if (!matchesSubject(log.subjects, names.deadLetterSubject)) {
    const findOrAddSubject = async (): Promise<StreamInfo> => {
      const [other] = await streams.names(names.deadLetterSubject).next();
      if (other) return streams.info(other);
      return streams.update(log.name, { subjects: [...(log.subjects ?? []), allDeadLetters] });
    };
    ({ config } = await findOrAddSubject().catch(
      explain(`The stream ${log.name} takes no dead letters`, `Add ${allDeadLetters} to its subjects.`),
    ));
  }
  if (config.retention !== 'interest') return config;

  const keeping = { durable_name: KEEPING_CONSUMER, filter_subject: allDeadLetters, ack_policy: 'explicit' } as const;
  await findOrCreate(
    () => consumers.info(config.name, KEEPING_CONSUMER),
    () => consumers.add(config.name, keeping),
  ).catch(
    explain(
      `The stream ${config.name} has interest retention, and got no consumer to keep its dead letters`,
      `Create the durable consumer ${KEEPING_CONSUMER} with the filter ${allDeadLetters}, and never read it.`,
    ),
  );
  return config;
}

/** The stream in which queue mode keeps the progress of messages. It is stored as safely as the log. */
export async function openStateStream(api: JetStreamApi, names: TopicNames, log: StreamConfig): Promise<StreamInfo> {
  const { streams } = api.manager;
  const { stateStream: name, statePrefix } = names;
  const { storage, num_replicas } = log;
  const wanted = { name, subjects: [`${statePrefix}.>`], max_msgs_per_subject: 1, storage, num_replicas };
  const wayOut = `Create it with the subject ${statePrefix}.>, limits retention and max_msgs_per_subject 1.`;
  const info = await findOrCreate(
    () => streams.info(name),
    () => streams.add(wanted),
  ).catch(explain(`Queue mode needs the stream ${name}`, wayOut));
  const { subjects, retention, max_msgs_per_subject } = info.config;
  if (subjects?.includes(`${statePrefix}.>`) && retention === 'limits' && max_msgs_per_subject === 1) return info;
  throw new TransportError(`The stream ${name} cannot keep the attempts of queue mode. ${wayOut}`);
}
