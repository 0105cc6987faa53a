import { declareHandlers } from 'broadcast-center';

export class Saved {
  constructor(readonly path = 'a.ts') {}
}
export class AutoSaved extends Saved {}
export class Closed {}

/** A subscriber that keeps every message that it gets, on any channel, and who sent it. */
export class Inbox {
  messages: unknown[] = [];
  senders: unknown[] = [];
  context;

  take(message, context) {
    this.messages.push(message);
    this.senders.push(context.senderId);
    this.context = context;
  }
}
declareHandlers(Inbox, { take: { type: Object, isCommonReceiver: true } });
