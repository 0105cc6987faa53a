import MagicString from 'magic-string';

function* staticBlocksIn(node) {
  if (node.type === 'StaticBlock') yield node;
  for (const child of Object.values(node).flat()) if (child?.type) yield* staticBlocksIn(child);
}

/**
 * A Rollup plugin that turns each `static { }` block into a private static field, which runs the same code at the same
 * time. React Native's Babel preset compiles the field, and stops with an error at the block.
 */
export function staticBlocksAsFields() {
  return {
    name: 'static-blocks-as-fields',
    renderChunk(code) {
      if (!code.includes('static {')) return null;
      const edited = new MagicString(code);
      for (const [index, { start, end }] of [...staticBlocksIn(this.parse(code))].entries()) {
        edited.appendLeft(start + 'static '.length, `#block${index} = (() => `).appendLeft(end, ')();');
      }
      return { code: edited.toString(), map: edited.generateMap({ hires: 'boundary' }) };
    },
  };
}
