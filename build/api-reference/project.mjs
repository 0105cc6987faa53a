// Runs TypeDoc on each entry of the package.
import { join } from 'node:path';
import { Application, Converter, TSConfigReader } from 'typedoc';
import ts from 'typescript';
import { entriesOf } from '../entries.mjs';
import { symbolNamedBy } from './signatures.mjs';

const TYPEDOC_OPTIONS = {
  readme: 'none',
  // Line numbers and commit hashes would make the pages stale whenever code moves.
  disableSources: true,
  excludeExternals: true,
  excludePrivate: true,
  excludeProtected: true,
  alwaysCreateEntryPointModule: true,
  // The order of the source is kept.
  sort: [],
  sortEntryPoints: false,
  // `npm run typecheck` reports the compiler's errors.
  skipErrorChecking: true,
  logLevel: 'Warn',
};

/** Whether the package declares this, and not the language or a dependency. */
export const isOwn = (node) => node !== undefined && !node.getSourceFile().isDeclarationFile;

/** TypeDoc converts exports only. This adds the types that their declarations name, and the types that those name. */
function convertUnexportedTypes(context, reflectionOf, scope) {
  const visit = (node) => {
    if (ts.isBlock(node) || (node.name && ts.isPrivateIdentifier(node.name))) return;
    const symbol = symbolNamedBy(node, context.checker);
    const isType = symbol?.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias);
    if (isType && isOwn(symbol.declarations?.[0]) && !reflectionOf.has(symbol))
      context.converter.convertSymbol(context.withScope(scope), symbol);
    ts.forEachChild(node, visit);
  };
  // The loop also reaches the symbols that it adds.
  for (const symbol of reflectionOf.keys()) symbol.declarations.forEach(visit);
}

/**
 * @returns `entries`, each with the reflections of its `exports`; `reflectionOf`, by the symbol of a top-level
 * declaration; `nodeOf`, the declaration of a reflection; and the type `checker`.
 */
export async function readProject(root) {
  const entries = entriesOf(root).map((entry) => ({
    ...entry,
    name: entry.path === '.' ? entry.specifier : entry.path.slice(2).replaceAll('/', '-'),
  }));
  const options = { ...TYPEDOC_OPTIONS, tsconfig: join(root, 'tsconfig.json') };
  const entryPoints = entries.map(({ source }) => join(root, source).replaceAll('\\', '/'));
  const app = await Application.bootstrap({ ...options, entryPoints }, [new TSConfigReader()]);
  const reflectionOf = new Map();
  const nodeOf = new Map();
  let checker;

  app.converter.on(Converter.EVENT_CREATE_SIGNATURE, (_, signature, node) => nodeOf.set(signature, node));
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
    const symbol = context.getSymbolFromReflection(reflection);
    nodeOf.set(reflection, symbol?.declarations?.[0]);
    if (symbol && reflection.parent.parent?.isProject() && !reflectionOf.has(symbol))
      reflectionOf.set(symbol, reflection);
  });
  const beforeOtherListeners = 1e6;
  app.converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    (context) => {
      context.setActiveProgram(context.programs[0]);
      checker = context.checker;
      const modules = context.project.children;
      entries.forEach((entry, index) => (entry.exports = [...modules[index].children]));
      convertUnexportedTypes(context, reflectionOf, modules[0]);
      context.setActiveProgram(undefined);
    },
    beforeOtherListeners,
  );

  const project = await app.convert();
  if (!project || app.logger.hasErrors() || app.logger.hasWarnings())
    throw new Error('TypeDoc could not read the doc comments. Its messages are above.');
  return { entries, reflectionOf, nodeOf, checker };
}
