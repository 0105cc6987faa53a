import { transform } from 'esbuild';
import { defineConfig } from 'vitest/config';

/** Vite leaves standard decorators and `using` as they are, and Node 20 runs neither. */
const compileForNode20 = {
  name: 'compile-for-node-20',
  enforce: 'pre',
  transform: (code, id) =>
    id.endsWith('.ts') ? transform(code, { loader: 'ts', target: 'node20', sourcefile: id, sourcemap: true }) : null,
};

export default defineConfig({
  plugins: [compileForNode20],
  test: {
    include: ['test/**/*.test.ts'],
    execArgv: ['--expose-gc'],
    testTimeout: 30_000,
    // Tests load the built package as Node would, not through Vite.
    server: { deps: { external: [/\/dist\//] } },
  },
});
