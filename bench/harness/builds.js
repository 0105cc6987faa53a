import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const OWN_BUILD = new URL('../../dist/', import.meta.url).href;

/** The URL of the built package in a checkout or a dist folder. */
export function findBuild(path) {
  const folder = [resolve(path, 'dist'), resolve(path)].find((each) => existsSync(resolve(each, 'index.js')));
  if (!folder) throw new Error(`Found neither dist/index.js nor index.js in ${path}. Run "npm run build" there.`);
  return `${pathToFileURL(folder).href}/`;
}

/** The Node flags that make a process load `build` wherever it imports the package by name. */
export function flagsFor(build) {
  if (!build) return [];
  const hooks = JSON.stringify(new URL('build-hooks.js', import.meta.url).href);
  const data = JSON.stringify({ own: OWN_BUILD, other: build });
  const source = `import { register } from 'node:module'; register(${hooks}, { data: ${data} });`;
  return ['--import', `data:text/javascript,${encodeURIComponent(source)}`];
}
