import { existsSync, readFileSync, rmSync } from 'node:fs';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';
import { constantClasses } from './build/constant-classes.mjs';
import { shortenNames } from './build/shorten-names.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

// Each entry of the package, `./dist/<name>.js`, is built from `lib/<name>.ts` or `lib/<name>/index.ts`.
const input = Object.fromEntries(
  Object.values(manifest.exports)
    .map((entry) => /^\.\/dist\/(.+)\.js$/.exec(entry.default)?.[1])
    .filter(Boolean)
    .map((name) => [name, [`lib/${name}.ts`, `lib/${name}/index.ts`].find(existsSync)]),
);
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
      dir: 'dist',
      format: 'es',
      chunkFileNames: 'shared/[name]-[hash].d.ts',
      banner: '/// <reference lib="esnext.disposable" />',
    },
    plugins: [dts()],
  },
  {
    input,
    external,
    // One build for all entries: they share one copy of the core, so `instanceof` holds across them.
    output: {
      dir: 'dist',
      format: 'es',
      sourcemap: true,
      hoistTransitiveImports: false,
      chunkFileNames: 'shared/[name]-[hash].js',
      // A chunk of its own puts the pool and p-queue early in a user's bundle. In the middle, they would hold similar
      // code further apart than gzip looks back.
      manualChunks: (id) => (/lib.core.pool/.test(id) ? 'pool' : undefined),
      onlyExplicitManualChunks: true,
    },
    plugins: [
      typescript({ noEmit: false, noEmitOnError: true, outDir: 'dist', transformers }),
      shortenNames(() => program),
      constantClasses(),
    ],
  },
];
