import { createContext, runInContext } from 'node:vm';
import { build, type BuildOptions } from 'esbuild';
import { root } from '../programs.js';

/** One script that has the package in it, as a bundler for browsers makes it. Its exports are in the variable `bundle`. */
export async function bundle(contents: string, options: BuildOptions = {}) {
  const stdin = { contents, resolveDir: root };
  const { outputFiles } = await build({ stdin, bundle: true, globalName: 'bundle', write: false, ...options });
  return outputFiles[0].text;
}

/** A realm with the language's own globals and the given ones. Returns the function that runs a script there. */
export function createRealm(globals: object) {
  const context = createContext({ performance, setTimeout, clearTimeout, queueMicrotask, ...globals });
  return (script: string) => runInContext(script, context);
}
