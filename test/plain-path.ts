// The plain path cannot be seen from outside, which is its point. These helpers bring a test onto it, and check that.
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { BroadcastCenter } from 'broadcast-center';
import { Inbox } from './messages.js';
import { nextTurn } from './support.js';

/** The functions that call handlers, by what they stand for. */
const LOOPS = { callListed: 'first', deliver: 'burst', callHandlers: 'general' };

const sourceMaps = new Map();

/** The name that a function of the built package has in the source. */
function sourceNameOf(frame) {
  const file = frame.getFileName();
  if (!/^file:.*\/dist\/.*\.js$/.test(file) || file.includes('/node_modules/')) return undefined;
  if (!sourceMaps.has(file))
    sourceMaps.set(file, new SourceMap(JSON.parse(readFileSync(new URL(`${file}.map`), 'utf8'))));
  const { name } = sourceMaps
    .get(file)
    .findEntry(frame.getEnclosingLineNumber() - 1, frame.getEnclosingColumnNumber() - 1);
  return name ?? frame.getFunctionName();
}

/** Which loop has called the running handler: `'first'` or `'burst'` on the plain path, or else `'general'`. */
export function callingLoop() {
  const { prepareStackTrace } = Error;
  Error.prepareStackTrace = (_, frames) => frames.map(sourceNameOf);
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
