import { isProblem, type MessageRecord } from './message-record.js';

/** Which outcomes the log shows. */
export type OutcomeChoice = 'All messages' | 'Problems' | 'Failures' | 'Unfinished';

export const OUTCOME_CHOICES: readonly OutcomeChoice[] = ['All messages', 'Problems', 'Failures', 'Unfinished'];

/** Picks the records that have each word of a text. A word that begins with `-` must be missing. */
export class MessageFilter {
  readonly #wanted: readonly string[];
  readonly #unwanted: readonly string[];
  readonly #choice: OutcomeChoice;
  /** The panel asks about the whole log several times a second, and few records have changed by then. */
  readonly #answers = new WeakMap<MessageRecord, { readonly revision: number; readonly isPicked: boolean }>();

  constructor(text = '', choice: OutcomeChoice = 'All messages') {
    const words = text.toLowerCase().match(/\S+/g) ?? [];
    this.#wanted = words.filter((word) => !word.startsWith('-'));
    this.#unwanted = words.filter((word) => word.startsWith('-') && word !== '-').map((word) => word.slice(1));
    this.#choice = choice;
  }

  get hasWords(): boolean {
    return this.#wanted.length + this.#unwanted.length > 0;
  }

  picks(record: MessageRecord): boolean {
    const outcome = record.latestOutcome;
    if (this.#choice === 'Problems' && !isProblem(outcome)) return false;
    if (this.#choice === 'Failures' && outcome !== 'failed') return false;
    if (this.#choice === 'Unfinished' && !record.isUnfinished) return false;
    if (!this.hasWords) return true;
    const { revision } = record;
    const known = this.#answers.get(record);
    if (known?.revision === revision) return known.isPicked;
    const text = searchTextOf(record);
    const isPicked =
      this.#wanted.every((word) => text.includes(word)) && !this.#unwanted.some((word) => text.includes(word));
    this.#answers.set(record, { revision, isPicked });
    return isPicked;
  }
}

function searchTextOf({
  facts,
  latestOutcome,
  callRecords,
  failureRecords,
  remarks,
  requestReply,
  requestError,
}: MessageRecord): string {
  const { channelText, typeText, payloadText, origin, senderName } = facts;
  const parts = [
    channelText,
    typeText,
    payloadText,
    origin,
    senderName?.shortName,
    senderName?.idText,
    latestOutcome,
    requestReply?.replyText,
    requestError?.errorText,
    requestError?.fieldsText,
    ...remarks,
  ];
  for (const { memberName, handlerName, lastErrorText } of callRecords)
    parts.push(memberName.shortName, memberName.idText, handlerName, lastErrorText);
  for (const { errorText, fieldsText } of failureRecords) parts.push(errorText, fieldsText);
  return parts.join('\n').toLowerCase();
}
