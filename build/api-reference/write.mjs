// `npm run docs`: writes the API reference from the doc comments.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createReference, FOLDER } from './pages.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const { pages, undocumented } = await createReference(root);

rmSync(join(root, FOLDER), { recursive: true, force: true });
mkdirSync(join(root, FOLDER), { recursive: true });
for (const [file, text] of pages) writeFileSync(join(root, FOLDER, file), text);

console.log(`Wrote ${pages.size} pages to ${FOLDER}.`);
if (undocumented.length > 0) console.warn(`These names have no doc comment: ${undocumented.join(', ')}`);
