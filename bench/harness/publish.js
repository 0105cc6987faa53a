import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toChart } from './chart.js';
import { toMarkdown } from './tables.js';

const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/;

/** Writes `results` into the manual. A row that did not run keeps its figures, for as long as it exists. */
export function publish(folder, rows, results) {
  const [page, chart, store] = ['md', 'svg', 'json'].map((ending) => join(folder, `performance.${ending}`));
  const text = readFileSync(page, 'utf8');
  if (!FIGURES.test(text)) throw new Error(`${page} has no part between <!-- figures --> and <!-- /figures -->.`);

  const known = [...results, ...(existsSync(store) ? JSON.parse(readFileSync(store, 'utf8')) : [])];
  const all = rows.flatMap((row) => known.find(({ id }) => id === row.id) ?? []);
  const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(6)) : value);
  const json = JSON.stringify(all, rounded, 2);
  // Drawn from what is stored, so that a later run leaves these rows exactly as they are.
  const stored = JSON.parse(json);
  writeFileSync(store, `${json}\n`);
  writeFileSync(chart, toChart(stored));
  writeFileSync(
    page,
    text.replace(FIGURES, () => `\n\n${toMarkdown(stored)}\n\n`),
  );
}
