import { transform } from 'esbuild';
import { defineConfig } from 'vitest/config';

/** Vite leaves standard decorators and `using` as they are, and Node 20 runs neither. */
const compileForNode20 = {
  name: 'compile-for-node-20',
  enforce: 'pre',
  transform: (code, id) =>
    id.endsWith('.ts') ? transform(code, { loader: 'ts', target: 'node20', sourcefile: id, sourcemap: true }) : null,
};

const SUITES_APART = ['brokers', 'browser', 'ecosystem'];

/** A suite that needs more than Node, and has its own npm script. */
const apart = (name) => ({
  extends: true,
  test: {
    name,
    include: [`test/${name}/*.test.ts`],
    testTimeout: 240_000,
    hookTimeout: 600_000,
    // The brokers' tests mostly wait for their servers, so two of those files run at a time.
    maxWorkers: name === 'brokers' ? 2 : 1,
  },
});

export default defineConfig({
  plugins: [compileForNode20],
  test: {
    execArgv: ['--expose-gc'],
    env: { KAFKAJS_NO_PARTITIONER_WARNING: '1' },
    testTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 10 } },
    // Tests load the built package as Node would, not through Vite.
    server: { deps: { external: [/\/dist\//] } },
    projects: [
      {
        extends: true,
        test: { name: 'core', include: ['test/**/*.test.ts'], exclude: SUITES_APART.map((name) => `test/${name}/**`) },
      },
      ...SUITES_APART.map(apart),
    ],
  },
});
