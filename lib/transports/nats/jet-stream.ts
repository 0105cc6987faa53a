import type { Consumer, ConsumerMessages, JetStreamClient, JsMsg } from '@nats-io/jetstream';
import { checkOptions } from '../../core/base/checks.js';
import { nextTurn } from '../../core/base/clock.js';
import {
  anAckWait,
  brokerRules,
  checkClient,
  DEFAULT_ACK_WAIT,
  toSettings,
  type AckWaitOption,
  type BrokerOptions,
} from '../common/options.js';
import type { Receiver, Transport } from '../common/transport.js';
import { handOver } from '../common/utf8.js';
import { Window } from '../common/window.js';

/** Options of `jetStreamTransport`. */
export interface JetStreamTransportOptions extends BrokerOptions, AckWaitOption {}

const PULL_MS = 5000;
const RETRY_MS = 500;
const NANOS = 1e6;

/**
 * A durable transport on the stream `<prefix>_<topic>`. It creates the stream and the consumer if they are missing,
 * and leaves those that are there as they are.
 */
export function jetStreamTransport(client: JetStreamClient, options?: JetStreamTransportOptions): Transport {
  checkClient('client', client, 'a JetStream client, as jetstream(connection) returns', 'publish', 'jetstreamManager');
  const { ackWait = DEFAULT_ACK_WAIT, ...given } = checkOptions(options, { ...brokerRules, ackWait: anAckWait });
  const { consumer, prefetch, prefetchBytes, prefix } = toSettings(given);
  return {
    reach: 'durable',
    async open(receiver) {
      const stream = `${prefix}_${receiver.topic}`;
      const base = `${prefix}.${receiver.topic}`;
      const subject = `${base}.log`;
      const { streams, consumers } = await client.jetstreamManager();
      await streams
        .info(stream)
        .catch(ifMissing(() => streams.add({ name: stream, subjects: [subject, `${base}.set-aside.*`] })));

      let reader: Reader | undefined;
      if (consumer) {
        // Each process bounds what it holds, so the server needs no bound for all of them.
        const config = {
          durable_name: consumer,
          filter_subject: subject,
          ack_policy: 'explicit',
          ack_wait: ackWait * NANOS,
          max_ack_pending: -1,
        } as const;
        const info = await consumers.info(stream, consumer).catch(ifMissing(() => consumers.add(stream, config)));
        const setAside = async ({ data }: JsMsg, reason: string): Promise<void> => {
          const headers = (await import('@nats-io/nats-core')).headers();
          headers.set('reason', reason.replace(/\s/g, ' '));
          await client.publish(`${base}.set-aside.${consumer}`, data, { headers });
        };
        const renewEvery = (info.config.ack_wait ?? config.ack_wait) / NANOS / 3;
        reader = new Reader(await client.consumers.get(stream, consumer), receiver, {
          prefetch,
          prefetchBytes,
          renewEvery,
          setAside,
        });
      }
      return { send: ({ text }) => client.publish(subject, text), close: () => reader?.close() };
    },
  };
}

function ifMissing<T>(create: () => T): (error: Error) => T {
  return (error) => {
    if (/^(stream|consumer) not found/.test(error.message)) return create();
    throw error;
  };
}

interface ReaderSettings {
  readonly prefetch: number;
  readonly prefetchBytes: number;
  readonly renewEvery: number;
  setAside(message: JsMsg, reason: string): Promise<void>;
}

/** Pulls as many messages as there is room for, and tells the server that it is still working on those it holds. */
class Reader {
  readonly #window: Window<JsMsg>;
  readonly #renewal: ReturnType<typeof setInterval>;
  #pull: ConsumerMessages | undefined;
  #closed = false;

  constructor(
    readonly consumer: Consumer,
    readonly receiver: Receiver,
    readonly settings: ReaderSettings,
  ) {
    this.#window = new Window(settings);
    this.#renewal = setInterval(() => this.#tell(this.#window.held(), 'working'), settings.renewEvery);
    void this.#read();
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#renewal);
    this.#pull?.stop();
    this.#window.wake();
    this.#tell(this.#window.held(), 'nak');
  }

  async #read(): Promise<void> {
    let troubled = false;
    while (!this.#closed) {
      try {
        if (this.#window.room <= 0) await this.#window.sleep(Infinity);
        else await this.#pullOnce(this.#window.room);
        troubled = false;
        await new Promise<void>(nextTurn); // Lets quick handlers finish, so that the next pull is a large one.
      } catch (error) {
        if (this.#closed || isClosedConnection(error)) return this.receiver.closed();
        if (!troubled) this.receiver.report(error);
        troubled = true;
        await this.#window.sleep(RETRY_MS);
      }
    }
  }

  async #pullOnce(count: number): Promise<void> {
    this.#pull = await this.consumer.fetch({ max_messages: count, expires: PULL_MS });
    if (this.#closed) this.#pull.stop();
    for await (const message of this.#pull) {
      if (this.#closed) this.#tell([message], 'nak');
      else this.#hand(message);
    }
  }

  #hand(message: JsMsg): void {
    this.#window.hold(message, message.data.length);
    handOver(this.receiver, message.data, {
      acknowledge: () => (this.#window.release(message), this.#tell([message], 'ack')),
      setAside: (reason) => this.settings.setAside(message, reason),
    });
  }

  #tell(messages: Iterable<JsMsg>, word: 'ack' | 'nak' | 'working'): void {
    try {
      for (const message of messages) message[word]();
    } catch (error) {
      if (isClosedConnection(error)) this.receiver.closed();
      else this.receiver.report(error);
    }
  }
}

function isClosedConnection(error: unknown): boolean {
  return /^(Closed|Draining)ConnectionError$/.test((error as Error).name);
}
