import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The contender that targets are about, and that `--against` runs a second time on another build. */
export const OURS = 'broadcast-center';

/**
 * One line of the benchmark. A file in `scenarios/` has a row, or a list of them, as its default export.
 * @typedef {object} Row
 * @property {string} id What filters match.
 * @property {string} title
 * @property {string} per What one operation is, such as `'message'`.
 * @property {'ns' | 'bytes'} [unit] Default `'ns'`.
 * @property {number} [order] Rows run by this number, then by file name. Default 100.
 * @property {Record<string, (shared: any) => Trial | Promise<Trial>>} contenders Each is called in its own process.
 * @property {Target[]} [targets]
 * @property {number} [count] Operations in a sample. Default: as many as fill the time of a sample.
 * @property {number} [step] The count is a multiple of this. Default 1.
 * @property {number} [warmUp] Milliseconds that each contender runs before its samples. Default 400.
 * @property {boolean} [optional] Left out unless a filter or `--all` asks for it.
 * @property {string} [needs] A program. The row is left out unless it is on `PATH`.
 * @property {() => Promise<{ shared?: any, tearDown?: () => unknown }>} [setUp] Runs once, in the main process.
 *   `shared` goes to each contender as JSON.
 *
 * @typedef {object} Trial
 * @property {(count: number) => unknown} run Does `count` operations, and may be async. It is timed, unless it
 *   returns `{ cost }`: its own total, in the row's unit.
 * @property {() => number | Promise<number>} delivered The handler calls so far.
 * @property {(count: number) => number} expected The handler calls that `run(count)` must cause.
 * @property {() => unknown} [close]
 *
 * A limit on our figure: as a multiple of a `peer` in this row, or of ours in an earlier `row`, or else in the unit.
 * @typedef {{ peer?: string, row?: string, atMost: number }} Target
 */

/** The rows of one scenario file. */
export async function rowsOf(file) {
  const module = await import(pathToFileURL(file).href);
  return [module.default].flat().map((row) => {
    if (!row?.id || !row.title || !row.per || !row.contenders?.[OURS]) {
      throw new Error(`${file} must export rows with an id, a title, a "per" and a contender named "${OURS}".`);
    }
    return { unit: 'ns', order: 100, targets: [], ...row, file };
  });
}

/** The rows of every `.js` file in a folder, in the order in which they run. */
export async function loadRows(folder) {
  const files = readdirSync(folder).filter((name) => name.endsWith('.js'));
  const rows = (await Promise.all(files.sort().map((name) => rowsOf(resolve(folder, name))))).flat();
  const seen = new Set();
  for (const row of rows.sort((a, b) => a.order - b.order)) {
    if (seen.has(row.id)) throw new Error(`Two rows have the id "${row.id}".`);
    for (const target of row.targets) {
      if (target.peer && !row.contenders[target.peer]) throw new Error(`${row.id} has no peer "${target.peer}".`);
      if (target.row && !seen.has(target.row)) throw new Error(`${row.id} must come after a row "${target.row}".`);
    }
    seen.add(row.id);
  }
  return rows;
}

const isOnPath = (program) => (process.env.PATH ?? '').split(delimiter).some((dir) => existsSync(join(dir, program)));

/** The rows to run, with those that their targets refer to, and a note on each that is left out. */
export function selectRows(rows, filters, all) {
  const wanted = new Set();
  const skipped = [];
  for (const row of rows.toReversed()) {
    const asked = wanted.has(row.id) || filters.some((filter) => row.id.includes(filter));
    if (filters.length > 0 && !asked) continue;
    if (row.needs && !isOnPath(row.needs)) skipped.unshift(`${row.id} needs ${row.needs} on PATH.`);
    else if (row.optional && !asked && !all) skipped.unshift(`${row.id} is optional: name it, or pass --all.`);
    else for (const id of [row.id, ...row.targets.map((target) => target.row)]) wanted.add(id);
  }
  const selected = rows.filter((row) => wanted.has(row.id));
  if (selected.length === 0) throw new Error(['No row to run. --list shows them all.', ...skipped].join('\n'));
  return { selected, skipped };
}
