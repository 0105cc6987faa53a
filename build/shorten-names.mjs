import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import MagicString from 'magic-string';
import { surveyNames } from './internal-names.mjs';

/** By how often minifiers use them for variables, so that gzip has short codes for the first. */
const LETTERS = [...'etsinroahcdlufpmgwbyvkASTOIECxRMPFLNDBWHUjzqKGYVXJQZ_$'];

function* shortNames() {
  yield* LETTERS;
  for (const first of LETTERS) for (const second of LETTERS) yield first + second;
}

/** The identifiers that name a property in a syntax tree of Rollup, each with whether it names a variable too. */
function* propertiesIn(node) {
  const name = node.type === 'MemberExpression' ? node.property : node.key;
  if (name?.type === 'Identifier' && !node.computed) yield { ...name, isShorthand: node.shorthand };
  for (const child of Object.values(node).flat()) if (child?.type) yield* propertiesIn(child);
}

/** Every user's bundle has these modules, so one use in them counts for more than all uses in the others. */
const weightOf = (id) => (/^(lib.core|channels)\b/.test(relative('.', id)) ? 1000 : 1);

/** Gives the shortest names to the properties that are used most. No new name is one that the code has already. */
function nameTable(uses, internal, kept) {
  const counts = new Map();
  for (const { name, weight } of uses) counts.set(name, (counts.get(name) ?? 0) + weight);
  const free = [...shortNames()].filter((name) => !counts.has(name) && !kept.has(name));
  const names = [...counts.keys()].filter((name) => internal.has(name)).sort();
  return new Map(names.sort((a, b) => counts.get(b) - counts.get(a)).map((name, rank) => [name, free[rank]]));
}

function declarationsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.d.cts'));
  return files.map((file) => readFileSync(join(folder, file), 'utf8'));
}

/**
 * A Rollup plugin that shortens internal property names, which a user's minifier cannot do. The `.d.cts` files must be
 * in the output folder already. Lines, comments and the names of classes and functions stay as they are.
 *
 * @param getProgram returns the TypeScript program that compiled the source
 */
export function shortenNames(getProgram) {
  let table;
  return {
    name: 'shorten-names',
    renderStart({ dir }) {
      const { internal, kept } = surveyNames(getProgram(), declarationsIn(dir));
      const modules = [...this.getModuleIds()].map((id) => this.getModuleInfo(id)).filter(({ code }) => code);
      const uses = modules.flatMap(({ id, code }) =>
        [...propertiesIn(this.parse(code))].map(({ name }) => ({ name, weight: weightOf(id) })),
      );
      table = nameTable(uses, internal, kept);
    },
    renderChunk(code) {
      const edited = new MagicString(code);
      for (const { name, start, end, isShorthand } of propertiesIn(this.parse(code))) {
        if (!table.has(name)) continue;
        if (isShorthand) edited.prependRight(start, `${table.get(name)}: `);
        else edited.update(start, end, table.get(name), { storeName: true });
      }
      return { code: edited.toString(), map: edited.generateMap({ hires: 'boundary' }) };
    },
  };
}
