import { digits, format, ratio } from './figures.js';

function cellsOf({ per, unit, contenders }) {
  const [ours] = contenders;
  return [
    ['Contender', `Per ${per}`, 'Spread', 'Ours ÷ theirs'],
    ...contenders.map(({ name, median, rounds }) => [
      name,
      format(median, unit),
      `${format(Math.min(...rounds), unit)} to ${format(Math.max(...rounds), unit)}`,
      name === ours.name ? '' : `${digits(ratio(ours, { rounds }))}×`,
    ]),
  ];
}

/** Pads the cells of each column to one width: names to the left, figures to the right. */
function align(lines) {
  const widths = lines[0].map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  return lines.map((cells) => cells.map((cell, column) => cell[column ? 'padStart' : 'padEnd'](widths[column])));
}

/** A result and the verdicts on its targets, for the terminal. */
export function toText(result, verdicts) {
  return [
    `${result.title} [${result.id}]`,
    ...align(cellsOf(result)).map((cells) => `  ${cells.join('   ')}`.trimEnd()),
    ...verdicts.map(({ goal, outcome, met }) => `  ${met ? 'met' : 'MISSED'}: ${goal}; measured ${outcome}`),
    '',
  ].join('\n');
}

const escape = (text) => text.replace(/[\\`*_|<>[\]&]/g, '\\$&');

/** Where the figures were measured, for the manual. */
export function toMachineNote(results) {
  const machines = [...new Set(results.map(({ machine }) => machine))];
  return `Measured on ${escape(machines.join('; and on '))}.`;
}

/** A table for the manual, with a line for each result. If all results have the same peers, each peer gets a column. */
export function toMarkdown(results) {
  const ratios = results.map(
    ({ contenders: [ours, ...peers] }) => new Map(peers.map((peer) => [peer.name, `${digits(ratio(ours, peer))}×`])),
  );
  const peers = [...new Set(ratios.flatMap((byPeer) => [...byPeer.keys()]))];
  const hasSamePeers = ratios.every(({ size }) => size === peers.length);
  const comparisonOf = (byPeer) =>
    hasSamePeers
      ? peers.map((peer) => byPeer.get(peer))
      : [[...byPeer].map(([peer, times]) => `${times} ${peer}`).join(', ')];

  const head = ['Work', results[0].unit === 'bytes' ? 'Heap' : 'Time', ...(hasSamePeers ? peers : ['Ratio'])];
  const rule = ['-', '-:', ...(hasSamePeers ? peers.map(() => '-:') : ['-'])];
  const body = results.map(({ title, unit, contenders: [ours] }, index) => [
    title,
    format(ours.median, unit),
    ...comparisonOf(ratios[index]),
  ]);
  const lines = [head, rule, ...body].map((cells) => `| ${cells.map(escape).join(' | ')} |`);
  return ['<!-- prettier-ignore -->', ...lines].join('\n');
}
