// The plain path cannot be seen from outside, which is its point. These helpers bring a test onto it, and check that.
import { BroadcastCenter } from 'broadcast-center';
import { Inbox } from './messages.js';
import { nextTurn } from './support.js';

/** The functions that call handlers, by what they stand for. */
const LOOPS = { callListed: 'first', deliver: 'burst', callHandlers: 'general' };

/** Which loop has called the running handler: `'first'` or `'burst'` on the plain path, or else `'general'`. */
export function callingLoop() {
  const { prepareStackTrace } = Error;
  Error.prepareStackTrace = (_, frames) => frames.map((frame) => frame.getFunctionName());
  const callers = new Error().stack;
  Error.prepareStackTrace = prepareStackTrace;
  return LOOPS[callers.find((name) => Object.hasOwn(LOOPS, name))] ?? 'general';
}

export const PLAIN_LOOPS = ['first', 'burst'];

/** The bus notices the end of a turn only if it has called a method or a weak subscriber in it. */
function endCountedTurn() {
  const channel = new BroadcastCenter().defaultChannel;
  channel.addSubscriber(new Inbox());
  for (let count = 0; count < 2; count++) channel.broadcast('x');
  return nextTurn();
}

/** Calls `send` until the next message would go through `loop`. A handler's first call is never plain. */
export async function warmUp(loop, send) {
  send();
  await endCountedTurn();
  if (loop === 'burst') for (let count = 0; count < 2; count++) send();
}
