// Keeps README.md and the pages in docs/ true.
//
// - Each ```js or ```ts block is a whole program. It runs in a process of its own, with --expose-gc, against the built
//   package, and must exit with 0 and leave stderr empty. It may import what the repository has installed.
// - A ```text block right after it is its exact output.
// - A block after `<!-- file: name.mjs -->` is also saved under that name, so the later blocks of its page can import it.
// - The ts blocks are type-checked, strictly.
// - Code that needs a broker or a browser belongs in a file that another test runs. Quote it by putting
//
//       <!-- excerpt: examples/some-file.ts -->
//
//   just before the block, with the path from the repository's root. Such a block is not run here. It must be
//   consecutive whole lines of that file, verbatim but for their common indentation.
// - The generated pages in docs/reference/api have a test of their own.
// - Relative links must lead to a file, and to a heading if they name one.
//
// For one page only: npx vitest run test/project/docs.test.ts -t docs/guides/async.md
import * as fs from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { blocksOf, brokenLinksOf, isExcerpt, linksOf, pages, read } from '../manual.js';
import { createLinkedProject, removeLinkedProject, sourceFiles, start, typeCheckAsExamples } from '../programs.js';

let project: string;
beforeAll(() => void (project = createLinkedProject()));
afterAll(() => removeLinkedProject(project));

describe.concurrent.for(pages)('%s', (page) => {
  const blocks = blocksOf(page);
  for (const { line, language, name, code, output, excerptOf } of blocks) {
    if (excerptOf) {
      it(`line ${line} is a part of ${excerptOf}`, ({ expect }) => expect(isExcerpt(code, excerptOf)).toBe(true));
      continue;
    }
    it(`line ${line} runs`, async ({ expect }) => {
      // Compiled here, since a loader in each process would cost more than the programs do.
      const program = language === 'ts' ? (await transform(code, { loader: 'ts', target: 'node20' })).code : code;
      const cwd = join(project, name);
      fs.mkdirSync(cwd);
      for (const file of blocks.filter((block) => block.savedAs && block.line < line))
        fs.writeFileSync(join(cwd, file.savedAs), file.code);
      fs.writeFileSync(join(cwd, `${name}.mjs`), program);
      const { ended } = start(process.execPath, ['--expose-gc', `${name}.mjs`], { cwd, timeout: 25_000 });
      expect(await ended).toEqual({ code: 0, stdout: output ?? expect.any(String), stderr: '' });
    });
  }

  it('has no broken link', ({ expect }) => {
    expect(brokenLinksOf(page)).toEqual([]);
  });
});

it('the reference names every error code', ({ expect }) => {
  const codes = read('lib/core/base/errors.ts').match(/ERR_\w+/g);
  const page = read('docs/reference/errors-and-limits.md');
  expect(codes.filter((code) => !page.includes(`\`${code}\``))).toEqual([]);
});

it('each error text on the troubleshooting page is in the source', ({ expect }) => {
  const source = sourceFiles().map(read).join('\n');
  const [, section] = read('docs/troubleshooting.md').split('## By error text\n');
  // An ellipsis stands for a part that varies.
  const fragments = [...section.matchAll(/^\| `(.+?)` +\|/gm)].flatMap(([, text]) => text.split(/ ?… ?/));
  expect(fragments.length).toBeGreaterThan(30);
  expect(fragments.filter((fragment) => !source.includes(fragment))).toEqual([]);
});

it('the README lists every page', ({ expect }) => {
  expect(pages.slice(1).filter((page) => !linksOf('README.md').includes(page))).toEqual([]);
});

it('the ts blocks type-check', { timeout: 120_000 }, async ({ expect }) => {
  const blocks = pages.flatMap(blocksOf).filter(({ language, excerptOf }) => language === 'ts' && !excerptOf);
  for (const { name, code } of blocks) fs.writeFileSync(join(project, `${name}.mts`), code);
  expect(await typeCheckAsExamples(project, '*.mts')).toEqual({ code: 0, stdout: '', stderr: '' });
});
