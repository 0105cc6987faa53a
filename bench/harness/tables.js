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

/** A result, for the terminal. */
export function toText(result) {
  return [
    `${result.title} [${result.id}]`,
    ...align(cellsOf(result)).map((cells) => `  ${cells.join('   ')}`.trimEnd()),
    ...result.targets.map(({ goal, outcome, met }) => `  ${met ? 'met' : 'MISSED'}: ${goal}; measured ${outcome}`),
    '',
  ].join('\n');
}

const escape = (text) => text.replace(/[\\`*_|<>[\]&]/g, '\\$&');

function table(lines) {
  const [head, ...body] = align(lines.map((cells) => cells.map(escape)));
  const rule = head.map(({ length }, column) => (column ? ':' : '-').padStart(length, '-'));
  return [head, rule, ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** All results, for the manual: the chart, then a table for each row. */
export function toMarkdown(results) {
  const machines = [...new Set(results.map(({ machine }) => machine))];
  return [
    `Measured on ${escape(machines.join('; and on '))}.`,
    '![Bars that compare broadcast-center with its peers in each row](performance.svg)',
    ...results.flatMap((result) => [
      `### ${escape(result.title)}`,
      `\`npm run bench ${result.id}\`${machines.length > 1 ? `, on ${escape(result.machine)}` : ''}`,
      table(cellsOf(result)),
    ]),
  ].join('\n\n');
}
