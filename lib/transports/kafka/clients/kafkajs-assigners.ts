// KafkaJS has no callback that a rebalance waits for. It does give each partition assigner the consumer's own view of
// the cluster, and asks that for the group's coordinator before every join. The wait is put there.

interface Cluster {
  findGroupCoordinator(group: unknown): Promise<unknown>;
  findTopicPartitionMetadata(topic: string): unknown;
}

/** An entry of KafkaJS's option `partitionAssigners`. */
export type AssignerFactory = (tools: unknown) => unknown;

/** The user's assigners or else the default, for a consumer that awaits `beforeJoin` each time that it joins. */
export function assignersThatWait(
  given: readonly AssignerFactory[] | undefined,
  beforeJoin: () => Promise<void>,
): AssignerFactory[] {
  const [first = roundRobin, ...others] = given ?? [];
  const waiting: AssignerFactory = (tools) => {
    const { cluster } = tools as { cluster: Cluster };
    const find = cluster.findGroupCoordinator.bind(cluster);
    cluster.findGroupCoordinator = (group) => beforeJoin().then(() => find(group));
    return first(tools);
  };
  return [waiting, ...others];
}

/**
 * Stands in for KafkaJS's default assigner, which a client does not expose, in a group that reads one topic.
 * It has the same name and Kafka's consumer protocol, so members with either can share a group.
 */
function roundRobin(tools: unknown): unknown {
  const { cluster } = tools as { cluster: Cluster };
  const name = 'RoundRobinAssigner';
  const protocol = (subscription: unknown): unknown => {
    const [topic] = (subscription as { topics: [string] }).topics;
    return { name, metadata: encodeForTopic(topic, []) };
  };
  const assign = async (group: unknown): Promise<unknown> => {
    const { members, topics } = group as { members: { memberId: string }[]; topics: [string] };
    const metadata = cluster.findTopicPartitionMetadata(topics[0]);
    const partitions = (metadata as unknown[]).map((entry) => (entry as { partitionId: number }).partitionId);
    const memberIds = members.map(({ memberId }) => memberId).sort();
    return memberIds.map((memberId, index) => {
      const own = partitions.filter((partition) => partition % memberIds.length === index);
      return { memberId, memberAssignment: encodeForTopic(topics[0], [own.length, ...own]) };
    });
  };
  return { name, version: 0, protocol, assign };
}

/** Version 0, a list of one topic with `integers` after its name, and empty user data. Topic names are ASCII. */
function encodeForTopic(topic: string, integers: readonly number[]): Buffer {
  const bytes = Buffer.alloc(12 + topic.length + 4 * integers.length);
  let end = bytes.writeInt32BE(1, 2);
  end = bytes.writeInt16BE(topic.length, end);
  end += bytes.write(topic, end);
  for (const integer of integers) end = bytes.writeInt32BE(integer, end);
  return bytes;
}
