import { format } from './figures.js';

const MARGIN = 24;
const TOP = 72;
const COLUMN = 440;
const LABEL = 160;
const LONGEST_BAR = 200;
const LINE = 19;

// The chart has its own background, so it is legible even where the page and the system differ in theme.
const STYLE = `
  svg { --paper: #fff; --ink: #1f2328; --faint: #59636e; --peer: #afb8c1; --ours: #0969da; }
  @media (prefers-color-scheme: dark) {
    svg { --paper: #0d1117; --ink: #e6edf3; --faint: #9198a1; --peer: #59636e; --ours: #4493f8; }
  }
  text { font: 12px system-ui, sans-serif; fill: var(--faint); }
  rect { fill: var(--peer); }
  .paper { fill: var(--paper); }
  .title, .heading, .ours text { fill: var(--ink); font-weight: 600; }
  .heading { font-size: 16px; }
  .ours rect { fill: var(--ours); }`;

const escape = (text) => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

function panel({ title, unit, contenders }, x, y) {
  const greatest = Math.max(...contenders.map(({ median }) => median));
  const bars = contenders
    .toSorted((a, b) => a.median - b.median)
    .map((contender, index) => {
      const width = Math.max(1, Math.round((contender.median / greatest) * LONGEST_BAR));
      return (
        `<g${contender === contenders[0] ? ' class="ours"' : ''} transform="translate(${LABEL} ${(index + 1) * LINE + 3})">` +
        `<text x="-8" text-anchor="end">${escape(contender.name)}</text>` +
        `<rect y="-11" width="${width}" height="13" rx="2"/>` +
        `<text x="${width + 6}">${format(contender.median, unit)}</text></g>`
      );
    });
  return [`<g transform="translate(${x} ${y})"><text class="title">${escape(title)}</text>`, ...bars, '</g>'];
}

/** An SVG with a panel of bars for each result that has peers. */
export function toChart(results) {
  const compared = results.filter(({ contenders }) => contenders.length > 1);
  const panels = [];
  let y = TOP + 12;
  for (let index = 0; index < compared.length; index += 2) {
    const pair = compared.slice(index, index + 2);
    panels.push(...pair.flatMap((result, column) => panel(result, MARGIN + column * COLUMN, y)));
    y += (Math.max(...pair.map(({ contenders }) => contenders.length)) + 2) * LINE;
  }
  const width = 2 * (MARGIN + COLUMN);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${y}" viewBox="0 0 ${width} ${y}" role="img">`,
    '<title>broadcast-center beside its peers</title>',
    `<style>${STYLE}\n</style>`,
    '<rect class="paper" width="100%" height="100%" rx="8"/>',
    `<text class="heading" x="${MARGIN}" y="32">Cost of one operation: shorter is better</text>`,
    `<text x="${MARGIN}" y="51">Medians. Each panel has its own linear scale, from zero.</text>`,
    ...panels,
    '</svg>\n',
  ].join('\n');
}
