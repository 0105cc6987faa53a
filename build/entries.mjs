import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The entries of the package. The entry `./dist/<built>.js` is made from `lib/<built>.ts` or `lib/<built>/index.ts`.
 *
 * @returns for each: its `path` in `exports`, the `specifier` that users import, `built`, and its `source` from `root`
 */
export function entriesOf(root) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(manifest.exports).flatMap(([path, target]) => {
    const built = /^\.\/dist\/(.+)\.js$/.exec(target.default)?.[1];
    if (!built) return [];
    const source = [`lib/${built}.ts`, `lib/${built}/index.ts`].find((file) => existsSync(join(root, file)));
    return { path, specifier: manifest.name + path.slice(1), built, source };
  });
}
