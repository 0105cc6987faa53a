// A commit is one offset, but messages are acknowledged in any order. Its metadata tells of those from that offset on:
//
//   {"offset":40,"runs":"H2D7W1H1","progress":[[40,"3,0,0,0"]]}
//
// Here 40 and 41 are held, 42 to 48 are done, 49 waits, 50 is held, and all later ones wait.

/** Brokers take 4,096 bytes by default. */
const MAX_LENGTH = 4000;
const MAX_RUNS_LENGTH = 2500;

/** Done, held by a replica, waiting, or waiting since a replica that held it went away (interrupted). */
export type State = 'D' | 'H' | 'W' | 'I';

/** So many offsets in a row that have one state. */
export interface Run {
  state: State;
  length: number;
}

/** What a group has stored for a partition. */
export interface Commit {
  readonly offset: number;
  readonly metadata: string;
}

/** A commit with its metadata read. */
export interface Checkpoint {
  readonly offset: number;
  readonly runs: readonly Run[];
  /** By offset, the latest to be saved last. */
  readonly progress: ReadonlyMap<number, string>;
}

/** Adds offsets to the end of `runs`. */
export function extendRuns(runs: Run[], state: State, length: number): void {
  if (length <= 0) return;
  const last = runs.at(-1);
  if (last?.state === state) last.length += length;
  else runs.push({ state, length });
}

/** What does not fit is left out. That can repeat a message or forget its attempts, and never loses one. */
export function toCommit({ offset, runs, progress }: Checkpoint): Commit {
  let text = writeRuns(runs);
  for (let shortest = 2; text.length > MAX_RUNS_LENGTH; shortest *= 2) text = writeRuns(coarsen(runs, shortest));
  if (text === '' && progress.size === 0) return { offset, metadata: '' };

  const kept: [number, string][] = [];
  let room = MAX_LENGTH - JSON.stringify({ offset, runs: text, progress: kept }).length;
  for (const entry of [...progress].reverse()) {
    if ((room -= JSON.stringify(entry).length + 1) < 0) break;
    kept.push(entry);
  }
  return { offset, metadata: JSON.stringify({ offset, runs: text, progress: kept.reverse() }) };
}

/** Ignores metadata that another program wrote, or that belongs to another offset, as after an operator's reset. */
export function fromCommit({ offset, metadata }: Commit): Checkpoint {
  try {
    const stored = JSON.parse(metadata) as { offset: unknown; runs: string; progress: [number, unknown][] };
    if (stored.offset === offset && /^([DHWI]\d+)*$/.test(stored.runs)) {
      const parts = [...stored.runs.matchAll(/(\D)(\d+)/g)];
      const runs = parts.map(([, state, length]) => ({ state: state as State, length: Number(length) }));
      return { offset, runs, progress: new Map(stored.progress.map(([at, text]) => [at, String(text)])) };
    }
  } catch {
    // The offset stands by itself.
  }
  return { offset, runs: [], progress: new Map() };
}

function writeRuns(runs: readonly Run[]): string {
  const told = runs.at(-1)?.state === 'W' ? runs.slice(0, -1) : runs;
  return told.map(({ state, length }) => state + length).join('');
}

/** Gives each short run the state of the unfinished run before it, as long as no held message would pass as waiting. */
function coarsen(runs: readonly Run[], shortest: number): Run[] {
  const coarse: Run[] = [];
  for (const { state, length } of runs) {
    const before = coarse.at(-1)?.state ?? 'D';
    const joins = length < shortest && before !== 'D' && (state === 'D' || before !== 'W');
    extendRuns(coarse, joins ? before : state, length);
  }
  return coarse;
}
