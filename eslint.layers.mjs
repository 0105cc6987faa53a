// An ESLint rule that holds imports, type imports too, to the order of the folders. docs/contributing/architecture.md explains each.
import { dirname, relative, resolve, sep } from 'node:path';

/** A file may import from its own layer, and from those in the rows above it. The layers of one row are kept apart. */
const ROWS = [
  ['lib/core/base/'],
  ['lib/core/message/', 'lib/core/pool/'],
  ['lib/core/subscribers/'],
  ['lib/core/delivery/'],
  ['lib/core/channel/'],
  ['channels/'],
  ['channels/ports/'],
  ['lib/'],
  ['lib/extras/'],
  ['lib/index.'],
  ['lib/transports/common/', 'lib/node/', 'lib/react/', 'lib/emitter/', 'lib/testing/', 'lib/devtools/'],
  ['lib/transports/'],
  ['lib/bridge/wire/'],
  ['lib/bridge/link/'],
  ['lib/bridge/durable/'],
  ['lib/bridge/bridges/', 'lib/bridge/served-ports/'],
  ['lib/bridge/'],
];

/** What a layer must not know, though it stands above it. */
const HIDDEN = { 'lib/core/subscribers/': ['lib/core/pool/'] };

const rowOf = (layer) => ROWS.findIndex((row) => row.includes(layer));

function layerOf(file) {
  const path = relative(import.meta.dirname, file).replaceAll(sep, '/');
  return ROWS.flat()
    .filter((layer) => path.startsWith(layer))
    .sort((a, b) => b.length - a.length)[0];
}

export const layerOrder = {
  meta: {
    type: 'problem',
    messages: { order: '{{own}} may not import from {{other}}. See docs/contributing/architecture.md.' },
  },
  create(context) {
    const own = layerOf(context.filename);
    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return;
      const other = layerOf(resolve(dirname(context.filename), source.value));
      const isAllowed = other === own || (other && rowOf(other) < rowOf(own) && !HIDDEN[own]?.includes(other));
      if (!isAllowed) context.report({ node: source, messageId: 'order', data: { own, other: other ?? source.value } });
    };
    return { 'ImportDeclaration, ImportExpression, TSImportType, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
