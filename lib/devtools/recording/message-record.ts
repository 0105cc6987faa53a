// A record holds only text and numbers, so the log keeps no message, subscriber or error alive.
import { now } from '../../core/base/clock.js';
import type { ThrownDetails } from '../text/thrown-text.js';
import type { MemberName } from './member-names.js';

/** What has become of a message, in one word or two. */
export type Outcome =
  | 'waiting'
  | 'running'
  | 'delivered'
  | 'kept'
  | 'forwarded'
  | 'throttled'
  | 'failed'
  | 'rejected'
  | 'refused'
  | 'dropped'
  | 'unhandled'
  | 'unknown id'
  | Interruption;

/** Why a message did not go the whole way. */
export type Interruption = 'blocked' | 'cancelled' | 'aborted' | 'halted';

/** Only the first three are sent by the app. The others are the bus's own doing. */
export type Origin = 'broadcast' | 'broadcastAsync' | 'request' | 'replay' | 'system message' | 'sent before mounting';

/** What has become of one handler on a message's route. */
export class CallRecord {
  stateText = '';
  attemptCount = 0;
  /** Set while an attempt runs. */
  runningSince: number | undefined = undefined;
  /** Milliseconds, of all attempts that have ended. */
  timeTaken = 0;
  /** The error of the last attempt that threw, unless it is among the message's failures. */
  lastErrorText: string | undefined = undefined;

  constructor(
    /** The `order` of its binding. */
    readonly bindingOrder: number,
    readonly priority: number,
    readonly memberName: MemberName,
    readonly handlerName: string,
  ) {}
}

export interface FailureRecord extends ThrownDetails {
  /** Who has failed. */
  readonly culprit: string;
}

/** What is known of a message when it is sent. */
export interface MessageFacts {
  readonly channelText: string;
  readonly typeText: string;
  readonly payloadText: string;
  readonly origin: Origin;
  readonly senderName: MemberName | undefined;
}

export interface OutcomeCounter {
  countChange(from: Outcome, to: Outcome): void;
  countUnfinished(change: 1 | -1): void;
}

export const MAX_CALLS = 50;
export const MAX_FAILURES = 5;

/** Whether the outcome says only that the message is under way. */
export function isUnderWay(outcome: Outcome): boolean {
  return outcome === 'waiting' || outcome === 'running';
}

const INTENDED_OUTCOMES: readonly Outcome[] = ['delivered', 'kept', 'forwarded', 'throttled'];

export function isProblem(outcome: Outcome): boolean {
  return !isUnderWay(outcome) && !INTENDED_OUTCOMES.includes(outcome);
}

/** One row of the log. Call `noteChange` after changing it. */
export class MessageRecord {
  readonly sentAtDate: number = Date.now();
  readonly sentAt: number = now();
  firstCallAt: number | undefined = undefined;
  /** Set while no step is open. */
  endedAt: number | undefined = undefined;
  latestOutcome: Outcome = 'waiting';
  /** Goes up with each change. */
  revision = 0;

  /** What it still waits for: its dispatch or its job, each scheduled or running call, and a request's result. */
  openSteps = 0;
  runningCalls = 0;
  /** The handlers that were called, whether they are in `callRecords` or not. */
  calledCount = 0;
  routeLength = 0;
  readonly callRecords: CallRecord[] = [];
  failureCount = 0;
  readonly failureRecords: FailureRecord[] = [];
  /** What the caller of a request has got. `isList` is set for `collect`. */
  requestReply: { readonly isList: boolean; readonly replyText: string } | undefined = undefined;
  requestError: ThrownDetails | undefined = undefined;
  /** Sentences about its options and its fate. */
  readonly remarks: string[] = [];
  /** An outcome that no handler's success changes. */
  fixedOutcome: Interruption | 'refused' | undefined = undefined;
  hasUnknownId = false;
  /** Its outcome if no handler is called. */
  outcomeIfUncalled: 'unhandled' | 'dropped' | 'kept' | 'forwarded' | 'throttled' = 'unhandled';

  constructor(
    readonly facts: MessageFacts,
    private readonly counters: readonly OutcomeCounter[],
  ) {}

  /** Whether a step is open. That can be so with any outcome: one handler may run on after another has failed. */
  get isUnfinished(): boolean {
    return this.endedAt === undefined;
  }

  noteChange(): void {
    this.revision++;
    const isUnfinished = this.openSteps > 0;
    if (isUnfinished !== this.isUnfinished)
      for (const counter of this.counters) counter.countUnfinished(isUnfinished ? 1 : -1);
    this.endedAt = isUnfinished ? undefined : now();
    const ofDelivery = this.outcomeOfDelivery();
    // Any other problem says more about why the request has rejected.
    const outcome = this.requestError && !isProblem(ofDelivery) ? 'rejected' : ofDelivery;
    if (outcome === this.latestOutcome) return;
    for (const counter of this.counters) counter.countChange(this.latestOutcome, outcome);
    this.latestOutcome = outcome;
  }

  private outcomeOfDelivery(): Outcome {
    if (this.failureCount > 0) return 'failed';
    if (this.fixedOutcome) return this.fixedOutcome;
    if (this.openSteps > 0) return this.runningCalls > 0 ? 'running' : 'waiting';
    // An id that is unknown here may be known on the other side of a bridge, or join later for a sticky message.
    const mayArrive = this.outcomeIfUncalled === 'kept' || this.outcomeIfUncalled === 'forwarded';
    if (this.hasUnknownId && !mayArrive) return 'unknown id';
    return this.calledCount > 0 ? 'delivered' : this.outcomeIfUncalled;
  }
}
