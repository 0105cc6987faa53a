import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { carriedDependencies, carriedName } from './carried-dependencies.mjs';

/** A Rollup plugin that loads each built module with its source map, so that the new maps lead to the TypeScript too. */
function builtModules() {
  return {
    name: 'built-modules',
    load: (path) => ({ code: readFileSync(path, 'utf8'), map: readFileSync(`${path}.map`, 'utf8') }),
  };
}

function fileNameOf({ facadeModuleId: id }) {
  const dependency = carriedName(id);
  return dependency ? `dependencies/${dependency}.cjs` : relative('dist', id).replace(/\.js$/, '.cjs');
}

/**
 * The Rollup configuration that translates the ES modules of `dist/` into `dist/cjs/`, file by file. So the two builds
 * have the same code and the same short names, and the entries of each share one core.
 *
 * @param entries the paths of the built entries
 * @param dependencies the packages to carry, since they are ES modules only
 * @param isPackage whether an import names a package
 */
export function commonJsBuild(entries, dependencies, isPackage) {
  const isCarried = (specifier) => dependencies.includes(specifier.split('/')[0]);
  return {
    input: entries,
    external: (specifier) => isPackage(specifier) && !isCarried(specifier),
    output: {
      dir: 'dist/cjs',
      format: 'cjs',
      exports: 'named',
      esModule: true,
      generatedCode: { constBindings: true },
      preserveModules: true,
      entryFileNames: fileNameOf,
      // Jest runs `import()` only with a flag.
      dynamicImportInCjs: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
    plugins: [carriedDependencies(isCarried), builtModules()],
  };
}
