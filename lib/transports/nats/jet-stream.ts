import type { JetStreamClient, StreamInfo } from '@nats-io/jetstream';
import { checkOptions } from '../../core/base/checks.js';
import { TransportError } from '../../core/base/errors.js';
import {
  anAckWait,
  brokerRules,
  checkClient,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type BrokerOptions,
  type BrokerSettings,
} from '../common/options.js';
import type { Connection, Receiver, Transport } from '../common/transport.js';
import { JetStreamApi, NANOS_PER_MS } from './api.js';
import { openConsumer, type WantedConsumer } from './consumer-setup.js';
import { NamedConsumer, type ConsumerSettings } from './consumer.js';
import { DeadLetters } from './dead-letters.js';
import { toConsumerNames, toTopicNames } from './names.js';
import { ProgressStore } from './progress-store.js';
import { Publisher } from './publisher.js';
import { findDiscarded, openDeadLetterStream, openLogStream, openStateStream } from './stream-setup.js';

/** Options of `jetStreamTransport`. */
export interface JetStreamTransportOptions extends BrokerOptions, AckWaitOption {}

/**
 * Creates a durable transport on the JetStream stream `<prefix>_<topic>`. When the bridge opens, the transport creates
 * the stream and the consumer if they are missing.
 *
 * If they exist with settings that would lose messages, the transport updates those settings. If it cannot, `bridge`
 * rejects with a `TransportError`.
 *
 * @param client The result of `jetstream(connection)`.
 * @throws InvalidArgumentError if `client` is not a JetStream client, or an option is unknown or invalid.
 * @example
 * import { jetstream } from '@nats-io/jetstream';
 * import { connect } from '@nats-io/transport-node';
 * import { BroadcastCenter } from 'broadcast-center';
 * import { bridge } from 'broadcast-center/bridge';
 * import { jetStreamTransport } from 'broadcast-center/nats';
 *
 * const jobs = new BroadcastCenter().createPublicChannel('jobs');
 * jobs.on('send-mail', async ({ to }) => console.log(`Writing to ${to}`));
 *
 * const connection = await connect({ servers: '127.0.0.1:4222', maxReconnectAttempts: -1 });
 * const transport = jetStreamTransport(jetstream(connection), { consumer: 'mailers' });
 * await bridge(jobs, transport, { types: ['send-mail'], mode: 'queue' });
 * await jobs.broadcastAsync({ type: 'send-mail', to: 'Ada' });
 */
export function jetStreamTransport(client: JetStreamClient, options?: JetStreamTransportOptions): Transport {
  checkClient('client', client, 'a JetStream client, as jetstream(connection) returns', 'publish', 'jetstreamManager');
  const { ackWait, ...given } = checkOptions(options, { ...brokerRules, ackWait: anAckWait });
  const settings = toSettings(given);
  return {
    reach: 'durable',
    keyOrder: 'process',
    async open(receiver) {
      const api = new JetStreamApi(client, await client.jetstreamManager());
      try {
        return await join(api, receiver, settings, ackWait);
      } catch (error) {
        api.status.stop();
        throw error;
      }
    },
  };
}

async function join(
  api: JetStreamApi,
  receiver: Receiver,
  { prefix, consumer: name, prefetch, prefetchBytes }: BrokerSettings,
  ackWait: number | undefined,
): Promise<Connection> {
  const topicNames = toTopicNames(prefix, receiver.topic);
  const names = name === undefined ? undefined : toConsumerNames(topicNames, name);
  const log = await openLogStream(api, topicNames, { hasConsumer: !!names, isQueue: receiver.mode === 'queue' });
  const publisher = new Publisher(api, topicNames.logSubject, receiver);
  const consumer =
    names &&
    (await openNamedConsumer(api, receiver, log, { names, prefetch, prefetchBytes, ackWait }).catch(
      (error: unknown) => {
        publisher.close();
        throw error;
      },
    ));
  return {
    consumer,
    send: ({ text }) => publisher.send(text),
    async close() {
      await consumer?.close();
      publisher.close();
      api.status.stop();
    },
  };
}

/** Sets up all that a named consumer needs on the server. In the default mode, it then starts to read. */
async function openNamedConsumer(
  api: JetStreamApi,
  receiver: Receiver,
  log: StreamInfo,
  settings: ConsumerSettings,
): Promise<NamedConsumer> {
  const { names, ackWait = DEFAULT_ACK_WAIT } = settings;
  const { stream, consumer: name, logSubject: subject, deadLetterSubject } = names;
  const isQueue = receiver.mode === 'queue';
  const openState = (): Promise<StreamInfo> => openStateStream(api, names, log.config);
  const state = isQueue ? await openState() : undefined;
  const wanted: WantedConsumer = { stream, name, subject, deadLetterSubject, ackWait, isQueue };
  const info = await openConsumer(api, wanted);
  const deadLetterStream = await openDeadLetterStream(api, names, log.config);
  const discarded = findDiscarded(log, info);
  if (discarded) receiver.report(discarded);
  const storedAckWait = info.config.ack_wait! / NANOS_PER_MS;
  // It is not updated, since the replicas that run renew their messages by the value that they have read.
  if (isQueue && settings.ackWait !== undefined && storedAckWait !== ackWait) {
    const text = `The consumer ${name} of the stream ${stream} keeps its ack_wait of ${storedAckWait} ms`;
    receiver.report(new TransportError(`${text}, so ackWait is ignored. Change it there while no worker runs.`));
  }

  const redrives = {
    ...wanted,
    stream: deadLetterStream.name,
    name: names.redriveConsumer,
    subject: names.redriveSubject,
    ackWait: storedAckWait,
  };
  const deadLetters: DeadLetters = new DeadLetters(api, names, deadLetterStream, {
    // The first redrive creates it, so a worker needs no more rights or consumers than it uses.
    beforeRedrive: () => openConsumer(api, redrives).then((found) => consumer.readRedrives(found)),
    trouble: receiver.report,
  });
  const progressStore = new ProgressStore(api, names, openState);
  const consumer: NamedConsumer = new NamedConsumer(api, receiver, settings, deadLetters, progressStore, info);
  if (state) void consumer.removeLeftoverProgress(state.state.last_seq);
  else consumer.resume();
  return consumer;
}
