// Writes results into the manual. performance.json stores every row. Comments in performance.md choose what is shown:
//
//   <!-- figures --> … <!-- /figures -->      where the figures were measured
//   <!-- table: id id --> … <!-- /table -->   a table of these rows
//   <!-- chart: id id -->                     the rows of performance.svg
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toChart } from './chart.js';
import { toMachineNote, toMarkdown } from './tables.js';

const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/;
// A table has no other table's comment inside, so that a missing end cannot swallow the text up to the next table.
const TABLE = /<!-- table: ([^>]+) -->(?:(?!<!-- table:)[^])*?<!-- \/table -->/g;
const CHART = /<!-- chart: ([^>]+) -->/;

/** The results that earlier runs have stored in `folder`. */
export function readStored(folder) {
  const store = join(folder, 'performance.json');
  return existsSync(store) ? JSON.parse(readFileSync(store, 'utf8')) : [];
}

/** Stores `results`, and draws the page and the chart. A row that did not run keeps its figures, while it exists. */
export function publish(folder, rows, results) {
  const [page, chart, store] = ['md', 'svg', 'json'].map((ending) => join(folder, `performance.${ending}`));
  const text = readFileSync(page, 'utf8');
  if (!FIGURES.test(text)) throw new Error(`${page} has no part between <!-- figures --> and <!-- /figures -->.`);
  if (!CHART.test(text)) throw new Error(`${page} has no <!-- chart: … --> that names the rows of the chart.`);
  if (text.match(TABLE)?.length !== text.match(/<!-- table:/g)?.length) {
    throw new Error(`${page} has a <!-- table: … --> with no <!-- /table --> after it.`);
  }

  const known = [...results, ...readStored(folder)];
  const all = rows.flatMap((row) => known.find(({ id }) => id === row.id) ?? []);
  const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(6)) : value);
  const json = JSON.stringify(all, rounded, 2);
  // Drawn from what is stored, so that a later run leaves these rows exactly as they are.
  const stored = JSON.parse(json);
  const resultsFor = (ids) =>
    ids.split(/\s+/).map((id) => {
      const result = stored.find((each) => each.id === id);
      if (!result)
        throw new Error(`${page} names the row "${id}", which has no figures. Correct the id, or run the row.`);
      return result;
    });

  const svg = toChart(resultsFor(CHART.exec(text)[1]));
  const markdown = text
    .replace(FIGURES, () => `\n\n${toMachineNote(stored)}\n\n`)
    .replace(TABLE, (_, ids) => `<!-- table: ${ids} -->\n\n${toMarkdown(resultsFor(ids))}\n\n<!-- /table -->`);
  writeFileSync(store, `${json}\n`);
  writeFileSync(chart, svg);
  writeFileSync(page, markdown);
}
