import { kafkaTransport } from 'broadcast-center/kafka';
import { describe } from 'vitest';
import { LONG, numbersOf, upTo } from '../transports/network.js';
import { startKafka } from '../transports/servers.js';
import { testTransport } from '../transports/suite.js';
import { concurrentTest, kafkaCases } from './kafka-cases.js';

// The mock cluster keeps only the last 5 MB of a partition.
const except = ['works through 300 messages'];

const pick = (object, ...names) => Object.fromEntries(names.map((name) => [name, object[name].bind(object)]));

/** A client with no more than the first release has asked for. */
function smallestClient(kafka) {
  return {
    producer: (config) => pick(kafka.producer(config), 'connect', 'disconnect', 'send'),
    consumer(config) {
      const consumer = kafka.consumer(config);
      const run = ({ eachBatch, ...rest }) =>
        consumer.run({
          ...rest,
          eachBatch: ({ batch: { partition, messages }, resolveOffset, heartbeat }) =>
            eachBatch({
              batch: { partition, messages: messages.map(({ offset, key, value }) => ({ offset, key, value })) },
              resolveOffset,
              heartbeat,
            }),
        });
      return { ...pick(consumer, 'connect', 'disconnect', 'subscribe', 'commitOffsets'), run };
    },
  };
}

describe('with KafkaJS', () => {
  const { connect } = testTransport('kafka', startKafka, { except });

  describe('on its own', () => {
    kafkaCases(connect);

    concurrentTest(connect, 'takes the smallest client in the default mode', async (tools) => {
      const { expect, open, plain, spread, commits } = tools;
      const { bare, consumerConfig } = plain;
      const transport = (options) => kafkaTransport(smallestClient(bare), { consumerConfig, ...options });
      const got = [];
      const handle = (job) => (job.n === 7 ? JSON.parse('{') : got.push(job));
      const { link } = await open(handle, { transport, options: { attempts: 1 } });
      await spread(40);
      await expect.poll(async () => (await commits()).map(({ offset }) => offset), LONG).toEqual(Array(4).fill('10'));
      expect(numbersOf(got)).toEqual(upTo(40).filter((n) => n !== 7));
      await expect(link.deadLetters.list()).rejects.toThrow('needs a Kafka client that has admin()');
      await expect(open(handle, { transport, options: { mode: 'queue' } })).rejects.toThrow(
        'Queue mode needs a Kafka client that has admin()',
      );
    });

    concurrentTest(connect, 'in queue mode joins again when the client gives its consumer up', async (tools) => {
      const { expect, open, plain, spread } = tools;
      const { bare, consumerConfig } = plain;
      let fatal = Object.assign(new Error('not retriable'), { retriable: false });
      function consumer(config) {
        const made = bare.consumer(config);
        const failOnce = (read) => (batch) => {
          const error = fatal;
          fatal = undefined;
          return error ? Promise.reject(error) : read(batch);
        };
        return { ...made, run: (options) => made.run({ ...options, eachBatch: failOnce(options.eachBatch) }) };
      }
      const client = { ...pick(bare, 'producer', 'admin'), consumer };
      const transport = (options) => kafkaTransport(client, { consumerConfig, ...options });
      const got = [];
      const { errors } = await open((job) => void got.push(job), { transport, options: { mode: 'queue' } });
      await spread(8);
      await expect.poll(() => numbersOf(got), LONG).toEqual(upTo(8));
      expect(errors.map(String)).toContainEqual(expect.stringContaining('not retriable'));
    });

    concurrentTest(connect, "shares a group with KafkaJS's own assigner", async ({ expect, open, plain, spread }) => {
      const [leader, follower] = [[], []];
      const consumerConfig = { ...plain.consumerConfig, partitionAssigners: undefined };
      const { link } = await open((job) => void leader.push(job), { consumerConfig, options: { mode: 'queue' } });
      await spread(4);
      await expect.poll(link.stats, LONG).toMatchObject({ connected: true, waiting: 0, inFlight: 0 });
      await open((job) => void follower.push(job));
      await spread(40, { first: 4 });
      await expect.poll(() => [leader.length, follower.length], LONG).toEqual([24, 20]);
      expect(numbersOf([...leader, ...follower])).toEqual(upTo(44));
    });
  });
});

// Set CONFLUENT_KAFKA to the folder of an installed @confluentinc/kafka-javascript.
describe.runIf(process.env.CONFLUENT_KAFKA)("with Confluent's client", () => {
  const start = () => startKafka().then((server) => ({ ...server, address: `confluent:${server.address}` }));
  const { connect } = testTransport('kafka', start, { except });
  describe('on its own', () => kafkaCases(connect));
});
