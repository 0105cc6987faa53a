import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { findBuild } from './harness/builds.js';
import { judge, summarize } from './harness/figures.js';
import { publish, readStored } from './harness/publish.js';
import { measureRow } from './harness/rounds.js';
import { loadRows, selectRows } from './harness/rows.js';
import { toText } from './harness/tables.js';

const USAGE = `Usage: npm run bench -- [filter...] [options]

  filter              Run the rows whose id contains this word
  --list              List the rows and stop
  --all               Run the optional rows too
  --against <folder>  Add another build, a checkout or its dist folder, as a contender
  --rounds <n>        Processes for each contender (default 5)
  --quick             One round of very short samples: checks the rows, and proves nothing about speed
  --stored            Measure nothing: take the figures from docs/reference/performance.json
  --write             Put the figures into docs/reference/performance.md, .svg and .json
  --scenarios <dir>   Read the rows from this folder (default bench/scenarios)
  --docs <dir>        The folder of those three files (default docs/reference)`;

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

async function main() {
  const { values: options, positionals: filters } = parseArgs({
    allowPositionals: true,
    options: {
      help: { type: 'boolean' },
      list: { type: 'boolean' },
      all: { type: 'boolean' },
      against: { type: 'string' },
      rounds: { type: 'string' },
      quick: { type: 'boolean' },
      stored: { type: 'boolean' },
      write: { type: 'boolean' },
      scenarios: { type: 'string', default: beside('scenarios') },
      docs: { type: 'string', default: beside('../docs/reference') },
    },
  });
  if (options.help) return console.log(USAGE);

  const rounds = Number(options.rounds ?? (options.quick ? 1 : 5));
  if (!Number.isInteger(rounds) || rounds < 1) {
    throw new Error(`--rounds must be a whole number above 0, got "${options.rounds}".`);
  }
  if (options.write && (options.quick || options.against)) {
    throw new Error('--write publishes a proper run of this build alone. Leave out --quick and --against.');
  }
  if (options.stored && (options.quick || options.against || options.rounds)) {
    throw new Error('--stored measures nothing. Leave out --quick, --against and --rounds.');
  }
  const against = options.against && findBuild(options.against);

  const rows = await loadRows(options.scenarios);
  if (options.list) return rows.forEach((row) => console.log(`${row.id.padEnd(28)} ${row.title}`));

  const stored = options.stored && new Map(readStored(options.docs).map((result) => [result.id, result]));
  // Stored figures need no server, and take no time.
  const { selected, skipped } = stored
    ? selectRows(
        rows.filter(({ id }) => stored.has(id)).map((row) => ({ ...row, needs: undefined })),
        filters,
        true,
      )
    : selectRows(rows, filters, options.all);
  const results = [];
  const targets = [];
  for (const row of selected) {
    const result = stored
      ? stored.get(row.id)
      : summarize(row, await measureRow(row, { rounds, against, quick: options.quick }));
    results.push(result);
    const verdicts = judge(row, results);
    targets.push(...verdicts.map((verdict) => ({ id: row.id, ...verdict })));
    console.log(toText(result, verdicts));
  }

  const missed = targets.filter(({ met }) => !met);
  for (const machine of new Set(results.map(({ machine }) => machine))) console.log(machine);
  console.log(`${targets.length - missed.length} of ${targets.length} targets met.`);
  for (const { id, goal, outcome } of missed) console.log(`  Missed in ${id}: ${goal}; measured ${outcome}`);
  for (const note of skipped) console.log(`Left out: ${note}`);
  if (options.write) publish(options.docs, rows, results);
}

try {
  await main();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
