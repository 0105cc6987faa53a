import { readFileSync, rmSync } from 'node:fs';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';
import { commonJsBuild } from './build/commonjs.mjs';
import { constantClasses } from './build/constant-classes.mjs';
import { entriesOf } from './build/entries.mjs';
import { moduleDeclarations } from './build/module-declarations.mjs';
import { shortenNames } from './build/shorten-names.mjs';
import { staticBlocksAsFields } from './build/static-blocks.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

const input = Object.fromEntries(entriesOf('.').map(({ built, source }) => [built, source]));
const external = (id) => !/^[./\0]/.test(id) && !/^[A-Za-z]:/.test(id) && !id.startsWith('lib/');

rmSync('dist', { recursive: true, force: true });

// The TypeScript plugin shows its program only to transformers.
let program;
const transformers = (compiled) => ((program = compiled), {});

export default [
  // The types come first, since they say which names are public.
  {
    input,
    external,
    output: {
      dir: 'dist/cjs',
      format: 'es',
      entryFileNames: '[name].d.cts',
      chunkFileNames: 'shared/[name]-[hash].d.cts',
      banner: '/// <reference lib="esnext.disposable" />',
    },
    plugins: [dts(), moduleDeclarations('dist')],
  },
  {
    input,
    external,
    // One build for all entries: they share one copy of the core, so `instanceof` holds across them.
    output: {
      dir: 'dist',
      format: 'es',
      sourcemap: true,
      // The package has the sources as files, for the maps of both builds.
      sourcemapExcludeSources: true,
      hoistTransitiveImports: false,
      chunkFileNames: 'shared/[name]-[hash].js',
      // A chunk of its own puts the pool and p-queue early in a user's bundle. In the middle, they would hold similar
      // code further apart than gzip looks back.
      manualChunks: (id) => (/lib.core.pool/.test(id) ? 'pool' : undefined),
      onlyExplicitManualChunks: true,
    },
    plugins: [
      // Without `sourceRoot`, TypeScript's paths start at `outDir`, while Rollup reads them from the source's own folder.
      typescript({ noEmit: false, noEmitOnError: true, outDir: 'dist', sourceRoot: process.cwd(), transformers }),
      shortenNames(() => program),
      constantClasses(),
      staticBlocksAsFields(),
    ],
  },
  commonJsBuild(
    Object.keys(input).map((name) => `./dist/${name}.js`),
    Object.keys(manifest.dependencies),
    external,
  ),
];
