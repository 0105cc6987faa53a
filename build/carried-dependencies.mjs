import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const PREFIX = '\0carried:';

/** The name of the file for a carried dependency, or `undefined` for any other module. */
export function carriedName(id) {
  return id.startsWith(PREFIX) ? id.slice(PREFIX.length).replaceAll('/', '-') : undefined;
}

function licenseNotice(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} has no license file, so the CommonJS build cannot carry it.`);
  return `/*! ${name} ${version}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n*/`;
}

/** One module with all that `specifier` imports. It is the form for browsers, which has no `node:` import and runs anywhere. */
async function bundle(specifier) {
  const options = { bundle: true, platform: 'browser', format: 'esm', target: 'es2022', metafile: true, write: false };
  const { outputFiles, metafile } = await build({ entryPoints: [specifier], ...options });
  const folders = Object.keys(metafile.inputs).map((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)[0]);
  return { code: outputFiles[0].text, meta: { notices: [...new Set(folders)].map(licenseNotice) } };
}

/** A Rollup plugin that puts dependencies into the output, each under the license notices of the packages in it. */
export function carriedDependencies(isCarried) {
  return {
    name: 'carried-dependencies',
    resolveId: (specifier) => (isCarried(specifier) ? PREFIX + specifier : null),
    load: (id) => (carriedName(id) ? bundle(id.slice(PREFIX.length)) : null),
    banner({ facadeModuleId }) {
      return this.getModuleInfo(facadeModuleId).meta.notices?.join('\n') ?? '';
    },
    // Their sources are not in the package, so a source map would lead nowhere.
    generateBundle(_options, files) {
      for (const file of Object.values(files)) {
        if (file.type !== 'chunk' || !carriedName(file.facadeModuleId)) continue;
        file.code = file.code.replace(/^\/\/# sourceMappingURL=.*\n/m, '');
        delete files[`${file.fileName}.map`];
      }
    },
  };
}
