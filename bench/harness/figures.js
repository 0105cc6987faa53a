import { availableParallelism, cpus } from 'node:os';
import { OURS } from './rows.js';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** A number to three significant digits. */
export const digits = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

/** Nanoseconds or bytes, in a unit that suits their size. */
export function format(value, unit) {
  if (unit === 'bytes') return `${digits(value)} B`;
  const step = value < 1e3 ? 0 : Math.min(3, Math.floor(Math.log10(value) / 3));
  return `${digits(value / 1000 ** step)} ${['ns', 'µs', 'ms', 's'][step]}`;
}

/** Ours over theirs: the median of the rounds' ratios, since the two were measured side by side in each. */
export const ratio = (ours, theirs) => median(ours.rounds.map((each, round) => each / theirs.rounds[round]));

const cores = (count) => (count === 1 ? '1 core' : `${count} cores`);
const machine = () => `Node ${process.versions.node}, ${cpus()[0]?.model.trim()}, ${cores(availableParallelism())}`;

function judgeTarget({ peer, row, atMost }, unit, contenders, earlier) {
  const [ours] = contenders;
  const base = peer
    ? contenders.find(({ name }) => name === peer)
    : earlier.find(({ id }) => id === row)?.contenders[0];
  const show = base ? (value) => `${digits(value)}×` : (value) => format(value, unit);
  const byRound = ours.rounds.map((each, round) => each / (base?.rounds[round] ?? 1));
  const value = median(byRound);
  return {
    goal: `at most ${show(atMost)} ${peer ?? row ?? ''}`.trim(),
    outcome: `${show(value)} (rounds: ${show(Math.min(...byRound))} to ${show(Math.max(...byRound))})`,
    met: value <= atMost,
  };
}

/** The result of a row, as it is stored: its contenders, ours first. */
export function summarize({ id, title, per, unit }, measured) {
  const contenders = [...measured].map(([name, rounds]) => ({ name, median: median(rounds), rounds }));
  contenders.sort((a, b) => (b.name === OURS) - (a.name === OURS) || a.median - b.median);
  return { id, title, per, unit, machine: machine(), contenders };
}

/** The verdict on each target of a row, for the console. `results` has the row's own, and those that its targets name. */
export function judge(row, results) {
  const { unit, contenders } = results.find(({ id }) => id === row.id);
  return row.targets.map((target) => judgeTarget(target, unit, contenders, results));
}
