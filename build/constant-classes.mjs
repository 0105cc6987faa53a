import MagicString from 'magic-string';

const runsOnDefinition = (member) =>
  member.type === 'StaticBlock' || (member.static && member.type === 'PropertyDefinition');

/**
 * A Rollup plugin that turns each top-level `class X` into `const X = class`. A class declaration makes a variable that
 * can be assigned, while V8 can treat a `const` as a constant.
 */
export function constantClasses() {
  return {
    name: 'constant-classes',
    renderChunk(code) {
      const edited = new MagicString(code);
      for (const { type, id, body, start, end } of this.parse(code).body) {
        if (type !== 'ClassDeclaration') continue;
        // The class takes its name from the constant: esbuild would turn `const X = class X` into `class X2`.
        // It needs a name of its own only if static code may use that before the constant is set.
        const needsOwnName = body.body.some(runsOnDefinition) && code.slice(body.start, body.end).includes(id.name);
        if (!needsOwnName) edited.remove(id.start - 1, id.end);
        edited.prependRight(start, `const ${id.name} = `).appendLeft(end, ';');
      }
      return { code: edited.toString(), map: edited.generateMap({ hires: 'boundary' }) };
    },
  };
}
