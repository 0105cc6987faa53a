// Keeps the generated pages in docs/reference/api true. `npm run docs` writes them from the doc comments.
//
// - Each @example is a whole TypeScript program. It is type-checked strictly against the built package.
// - It runs in a process and a folder of its own, and must exit with 0 and leave stderr empty. Its `// Prints: text`
//   comments, in order, are its exact output. An example that needs a broker or a page is only type-checked.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createReference, FOLDER } from '../../build/api-reference/pages.mjs';
import { brokenLinksOf, read } from '../manual.js';
import { createLinkedProject, removeLinkedProject, root, start, typeCheckAsExamples } from '../programs.js';

const NEEDS_BROKER_OR_PAGE = /from '(ioredis|amqplib|kafkajs|@nats-io\/.*)'|\bdocument\./;

/** Like every exported function, these need an example and must name their errors. */
const MAIN_METHODS = `
  BroadcastCenter.constructor BroadcastCenter.createPublicChannel BroadcastCenter.createPrivateChannel
  BroadcastCenter.broadcast BroadcastCenter.broadcastAsync BroadcastCenter.addSubscriber BroadcastCenter.shutdown
  Publisher.broadcast Publisher.broadcastAsync Subscribable.on Subscribable.addSubscriber Channel.to Channel.use
  OwnedChannel.invite OwnedChannel.revoke`.match(/\S+/g);
const FUNCTIONS_THAT_CANNOT_FAIL = ['haltAndShutdown', 'reboot'];

const { pages, undocumented, examples } = await createReference(root);
const committed = fs.readdirSync(join(root, FOLDER));
const manifest = JSON.parse(read('package.json'));
const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.require)
  .map(([path, target]) => ({
    page: `${path === '.' ? manifest.name : path.slice(2)}.md`,
    // From the built declarations, so that this does not depend on what TypeDoc has found.
    names: [...read(target.require.types).matchAll(/^export (?:type )?\{(.*)\}/gm)]
      .flatMap(([, list]) => list.split(','))
      .map((name) => name.trim().split(' ').at(-1)),
  }));

/** The text below each heading of a committed page. */
const sectionsOf = (page) =>
  new Map(
    [...read(`${FOLDER}/${page}`).matchAll(/^#{3,} (.*)\n\n([^]*?)(?=^#|$(?![^]))/gm)].map(([, ...pair]) => pair),
  );

it('the committed pages are up to date', () => {
  const stale = [...new Set([...pages.keys(), ...committed])].flatMap((file) => {
    if (!committed.includes(file)) return `${file} is missing`;
    if (!pages.has(file)) return `${file} belongs to no entry`;
    return read(`${FOLDER}/${file}`).replaceAll('\r\n', '\n') === pages.get(file) ? [] : `${file} has changed`;
  });
  expect(stale, `Run "npm run docs", and commit ${FOLDER}`).toEqual([]);
});

it('each public name, member and overload has a doc comment', () => {
  expect(undocumented).toEqual([]);
});

it.each(entries)('$page has a heading and a signature for each export', ({ page, names }) => {
  const sections = sectionsOf(page);
  expect(names).not.toEqual([]);
  expect(
    names.filter(
      (name) =>
        !new RegExp(`^\`\`\`ts\n.*(function|class|interface|type|const) ${name}\\b`, 'm').test(
          sections.get(name) ?? '',
        ),
    ),
  ).toEqual([]);
});

it('each function and main method has an example, and names its errors', () => {
  const sections = new Map(entries.flatMap(({ page }) => [...sectionsOf(page)]));
  const functions = [...sections]
    .filter(([, text]) => /^(\*\*Form .*\n\n)?```ts\nfunction /.test(text))
    .map(([name]) => name);
  const lacking = (pattern) => [...functions, ...MAIN_METHODS].filter((name) => !pattern.test(sections.get(name)));
  expect(functions).toContain('request');
  expect(lacking(/^Example:$/m)).toEqual([]);
  expect(lacking(/^(Throws|Rejects with):$/m)).toEqual(FUNCTIONS_THAT_CANNOT_FAIL);
});

it.each(committed)('%s has no broken link', (page) => {
  expect(brokenLinksOf(`${FOLDER}/${page}`)).toEqual([]);
});

describe.concurrent('the examples', () => {
  let project: string;
  beforeAll(() => {
    project = createLinkedProject();
    fs.writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  });
  afterAll(() => removeLinkedProject(project));

  const programs = examples.map((example, index) => ({ ...example, file: `${index}-${example.name}` }));

  it('type-check', { timeout: 120_000 }, async ({ expect }) => {
    for (const { file, code } of programs) fs.writeFileSync(join(project, `${file}.tsx`), code);
    expect(await typeCheckAsExamples(project, '*.tsx', { jsx: 'react-jsx' })).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
  });

  for (const { name, file, code } of programs.filter(({ code }) => !NEEDS_BROKER_OR_PAGE.test(code))) {
    it(`${name} runs`, async ({ expect }) => {
      const cwd = join(project, file);
      const compiled = await transform(code, { loader: 'tsx', jsx: 'automatic', target: 'node20' });
      fs.mkdirSync(cwd);
      fs.writeFileSync(join(cwd, 'main.js'), compiled.code);
      const stdout = [...code.matchAll(/\/\/ Prints: (.*)/g)].map(([, line]) => `${line}\n`).join('');
      const { ended } = start(process.execPath, ['main.js'], { cwd, timeout: 25_000 });
      expect(await ended).toEqual({ code: 0, stdout, stderr: '' });
    });
  }
});
