// The names that are stored on the server. No topic or consumer can be spelt with the suffixes that start with `_`.

/** The streams and subjects of one topic. */
export interface TopicNames {
  readonly stream: string;
  readonly logSubject: string;
  /** Starts the subjects of the dead letters of all consumers. One more token follows. */
  readonly setAsidePrefix: string;
  readonly stateStream: string;
  /** Lies outside `<prefix>.>`, which an operator's stream may have taken as a whole. */
  readonly statePrefix: string;
}

/** Those, and the names of one consumer. */
export interface ConsumerNames extends TopicNames {
  readonly consumer: string;
  readonly deadLetterSubject: string;
  /** With a dead letter's sequence added, it holds the reason that did not fit in that letter's headers. */
  readonly reasonSubjectStart: string;
  /** A consumer has one filter subject before NATS 2.10, so redriven messages need a second consumer. */
  readonly redriveConsumer: string;
  readonly redriveSubject: string;
}

/** The consumer that is never read, so that a stream with interest retention keeps its dead letters. */
export const KEEPING_CONSUMER = '_set-aside';

export const REDRIVE_SUFFIX = '_redriven';

export function toTopicNames(prefix: string, topic: string): TopicNames {
  return {
    stream: `${prefix}_${topic}`,
    logSubject: `${prefix}.${topic}.log`,
    setAsidePrefix: `${prefix}.${topic}.set-aside`,
    stateStream: `${prefix}_${topic}_state`,
    statePrefix: `${prefix}_state.${topic}`,
  };
}

export function toConsumerNames(topicNames: TopicNames, consumer: string): ConsumerNames {
  const deadLetterSubject = `${topicNames.setAsidePrefix}.${consumer}`;
  return {
    ...topicNames,
    consumer,
    deadLetterSubject,
    reasonSubjectStart: `${deadLetterSubject}_reason-`,
    redriveConsumer: consumer + REDRIVE_SUFFIX,
    redriveSubject: deadLetterSubject + REDRIVE_SUFFIX,
  };
}

/** Whether one of the patterns, which may have the wildcards `*` and `>`, takes the subject. */
export function matchesSubject(patterns: readonly string[] | undefined, subject: string): boolean {
  const tokens = subject.split('.');
  return (patterns ?? []).some((pattern) => {
    const wanted = pattern.split('.');
    const fitsLength = wanted.at(-1) === '>' ? tokens.length >= wanted.length : tokens.length === wanted.length;
    return fitsLength && wanted.every((token, index) => token === '>' || token === '*' || token === tokens[index]);
  });
}
