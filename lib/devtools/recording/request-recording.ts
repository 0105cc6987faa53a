import type { ReplyCollector } from '../../core/delivery/delivery.js';
import { thrownDetails } from '../text/thrown-text.js';
import { valueText } from '../text/value-text.js';
import type { MessageRecord } from './message-record.js';

/** Keeps the record of a request unfinished until its caller has a result, and notes that result. */
export function followRequest(record: MessageRecord, collector: ReplyCollector): void {
  if (collector.inner) return followRequest(record, collector.inner);
  if (!collector.watchResult || !collector.open) return;
  const { wantsAll } = collector;
  record.openSteps++;
  collector.watchResult((state, result) => {
    if (state === 'rejected') record.requestError = thrownDetails(result);
    else record.requestReply = { isList: wantsAll, replyText: valueText(result) };
    record.openSteps--;
    record.noteChange();
  });
}
