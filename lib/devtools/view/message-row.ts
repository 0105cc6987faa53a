import { now } from '../../core/base/clock.js';
import {
  isProblem,
  isUnderWay,
  type CallRecord,
  type MessageRecord,
  type Outcome,
} from '../recording/message-record.js';
import type { ThrownDetails } from '../text/thrown-text.js';
import { setChildren, setText, type Create } from './dom.js';
import { countText, durationText, fullNameText, pluralText, timeOfDayText } from './formats.js';

const NAMED_RECIPIENTS = 3;

/** One message in the log: a line, which opens to its details. */
export class MessageRow {
  readonly rootElement: HTMLDetailsElement;
  readonly summaryElement: HTMLElement;
  readonly #create: Create;
  readonly #record: MessageRecord;
  readonly #outcome: HTMLElement;
  readonly #route: HTMLElement;
  readonly #duration: HTMLElement;
  /** The part of the details that can change. It is made when the row is first opened. */
  #progress: HTMLElement | undefined;
  #lineRevision = -1;
  #detailsRevision = -1;

  constructor(create: Create, record: MessageRecord) {
    const { typeText, channelText, origin } = record.facts;
    this.#create = create;
    this.#record = record;
    this.#outcome = create('span');
    this.#route = create('span.route');
    this.#duration = create('span.duration');
    const type = create('span.type', create('b', typeText));
    if (origin === 'replay') type.append(' ', create('span.tag', origin));
    this.summaryElement = create(
      'summary',
      create('span.time', timeOfDayText(record.sentAtDate)),
      create('span.channel-id', channelText),
      type,
      this.#route,
      this.#duration,
      this.#outcome,
    );
    this.rootElement = create('details.message', this.summaryElement);
  }

  render(): void {
    const record = this.#record;
    setText(this.#duration, durationText((record.endedAt ?? now()) - record.sentAt));
    if (this.#lineRevision !== record.revision) {
      this.#lineRevision = record.revision;
      this.#outcome.className = `outcome tag ${toneOf(record.latestOutcome)}`;
      setText(this.#outcome, record.latestOutcome);
      setText(this.#route, routeText(record));
    }
    if (!this.rootElement.open || this.#detailsRevision === record.revision) return;
    this.#detailsRevision = record.revision;
    setChildren((this.#progress ??= this.#addDetails()), this.#progressElements());
  }

  #addDetails(): HTMLElement {
    const create = this.#create;
    const progress = create('div');
    const payload = create('div', create('h3', 'Payload'), create('pre.payload', this.#record.facts.payloadText));
    this.rootElement.append(create('div.message-details', progress, payload));
    return progress;
  }

  #progressElements(): HTMLElement[] {
    const create = this.#create;
    const { callRecords, failureRecords, failureCount, routeLength, remarks } = this.#record;
    const elements: HTMLElement[] = [
      create('h3', 'Message'),
      ...[sendingText(this.#record), ...remarks].map((text) => create('p', text)),
    ];
    if (callRecords.length > 0) {
      const calls = callRecords.toSorted((a, b) => b.priority - a.priority || a.bindingOrder - b.bindingOrder);
      const items = calls.map((call) => create('li', create('b', fullNameText(call.memberName)), callText(call)));
      if (routeLength > calls.length) items.push(create('li', `and ${countText(routeLength - calls.length)} more`));
      elements.push(create('h3', 'Handlers'), create('ul.calls', ...items));
    }
    elements.push(...this.#resultElements());
    for (const failure of failureRecords)
      elements.push(create('h3', `Failure of ${failure.culprit}`), create('pre.failure', failureText(failure)));
    if (failureCount > failureRecords.length)
      elements.push(create('p', `and ${pluralText(failureCount - failureRecords.length, 'more failure')}`));
    return elements;
  }

  /** What the caller of a request has got. */
  #resultElements(): HTMLElement[] {
    const create = this.#create;
    const { requestReply, requestError, failureRecords } = this.#record;
    if (requestReply)
      return [create('h3', requestReply.isList ? 'Replies' : 'Reply'), create('pre.reply', requestReply.replyText)];
    if (!requestError) return [];
    const text = failureText(requestError);
    const isShownAsFailure = failureRecords.some((failure) => failureText(failure) === text);
    return [
      create('h3', 'The request rejected with'),
      create('pre.failure', isShownAsFailure ? requestError.errorText : text),
    ];
  }
}

function failureText({ errorText, fieldsText, stackText = '' }: ThrownDetails): string {
  // V8 begins a stack with the error's name and message. Other engines do not.
  const parts = stackText.startsWith(errorText) ? [stackText, fieldsText] : [errorText, stackText, fieldsText];
  return parts.filter((part) => part !== '').join('\n');
}

function toneOf(outcome: Outcome): string {
  if (outcome === 'failed' || outcome === 'rejected' || outcome === 'refused') return 'danger';
  if (isProblem(outcome)) return 'warning';
  return isUnderWay(outcome) ? 'busy' : 'fine';
}

function routeText({
  facts,
  callRecords,
  calledCount,
  latestOutcome,
  outcomeIfUncalled,
  routeLength,
}: MessageRecord): string {
  const called = callRecords.filter(({ attemptCount }) => attemptCount > 0).map(({ memberName }) => memberName);
  // A subscriber is named once, however many of its handlers were called.
  const named = [...new Set(called)].slice(0, NAMED_RECIPIENTS);
  const namedCalls = called.filter((name) => named.includes(name)).length;
  const names = named.map(({ shortName }) => shortName).join(', ');
  const more = calledCount > namedCalls ? ` +${countText(calledCount - namedCalls)}` : '';
  const isForwarded = outcomeIfUncalled === 'forwarded';
  const awaitsHandlers = isUnderWay(latestOutcome) && (routeLength > 0 || !isForwarded);
  const nobody = awaitsHandlers ? pluralText(routeLength, 'handler') : isForwarded ? 'a bridge' : 'nobody';
  return `${facts.senderName?.shortName ?? ''} → ${calledCount > 0 ? names + more : nobody}`.trimStart();
}

function sendingText({
  facts: { origin, senderName, channelText, typeText },
  sentAt,
  sentAtDate,
  firstCallAt,
}: MessageRecord): string {
  const sender = senderName ? ` from ${fullNameText(senderName)}` : '';
  const wait = (firstCallAt ?? sentAt) - sentAt;
  const waited = wait >= 1 ? ` It waited ${durationText(wait)} for its first handler.` : '';
  return `${typeText} on ${channelText}${sender}, at ${timeOfDayText(sentAtDate)} (${origin}).${waited}`;
}

function callText({
  memberName,
  handlerName,
  stateText,
  attemptCount,
  runningSince,
  timeTaken,
  lastErrorText,
}: CallRecord): string {
  const parts = [stateText];
  if (attemptCount > 0 && runningSince === undefined) parts.push(durationText(timeTaken));
  if (attemptCount > 1) parts.push(`${attemptCount} attempts`);
  if (lastErrorText !== undefined) parts.push(`last error: ${lastErrorText}`);
  return `${handlerName && handlerName !== memberName.shortName ? ` ${handlerName}` : ''}: ${parts.join(', ')}`;
}
