import { mkdirSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';

/**
 * A Rollup plugin that gives each ES entry a `.d.ts` file, which exports what its `.d.cts` file declares. An ES module can
 * import the types of CommonJS, but not the other way round. With two sets of declarations, TypeScript would take a
 * center from a CommonJS file and one from an ES module for different classes.
 */
export function moduleDeclarations(folder) {
  return {
    name: 'module-declarations',
    writeBundle({ dir }, files) {
      for (const { name } of Object.values(files).filter(({ isEntry }) => isEntry)) {
        const path = posix.join(folder, `${name}.d.ts`);
        const target = posix.relative(posix.dirname(path), posix.join(dir, `${name}.cjs`));
        mkdirSync(posix.dirname(path), { recursive: true });
        writeFileSync(path, `export * from '${target.startsWith('.') ? target : `./${target}`}';\n`);
      }
    },
  };
}
