// Reads the manual's pages: their code blocks, links and headings. A path is absolute, or starts at the repository's root.
import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { root } from './programs.js';

const FENCE = /^( *)(`{3,})(\w*).*\n([^]*?)^\1\2$/gm;
const LANGUAGES = { js: 'js', ts: 'ts', json: 'json' };

export const read = (path) => fs.readFileSync(resolve(root, path), 'utf8');
const proseOf = (page) => read(page).replace(FENCE, '');

function dedent(text: string) {
  const indent = Math.min(...(text.match(/^ *(?=\S)/gm) ?? []).map((spaces) => spaces.length));
  return text.replace(/^ +/gm, (spaces) => spaces.slice(indent));
}

export function blocksOf(page: string) {
  const text = read(page);
  const fences = [...text.matchAll(FENCE)];
  return fences.flatMap((fence, index) => {
    const language = LANGUAGES[fence[3]];
    if (!language) return [];
    const unindent = (block) => block[4].replace(new RegExp(`^${block[1]}`, 'gm'), '');
    const before = text.slice(0, fence.index);
    const next = fences[index + 1];
    const hasOutput = next?.[3] === 'text' && text.slice(fence.index + fence[0].length, next.index).trim() === '';
    const line = before.split('\n').length;
    return {
      line,
      language,
      name: `${page.replace(/\W/g, '-')}-line-${line}`,
      code: unindent(fence),
      output: hasOutput ? unindent(next) : undefined,
      savedAs: /<!-- file: (\S+) -->\s*$/.exec(before)?.[1],
      excerptOf: /<!-- excerpt: (\S+) -->\s*$/.exec(before)?.[1],
    };
  });
}

export function isExcerpt(code: string, file: string) {
  const lines = read(file).split('\n');
  const length = code.trimEnd().split('\n').length;
  return lines.some((_, at) => dedent(lines.slice(at, at + length).join('\n')) === dedent(code.trimEnd()));
}

export function linksOf(page: string) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)]
    .map(([, inline, reference]) => inline ?? reference)
    .filter((link) => !/^[a-z]+:/.test(link));
}

/** The anchors that GitHub gives a page: a repeated heading gets a number. */
function anchorsOf(page: string) {
  const seen = new Map<string, number>();
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    const repeats = seen.get(slug) ?? 0;
    seen.set(slug, repeats + 1);
    return repeats ? `${slug}-${repeats}` : slug;
  });
}

export function brokenLinksOf(page: string) {
  const anchors = new Map<string, string[]>();
  return linksOf(page).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? resolve(root, dirname(page), decodeURIComponent(path)) : resolve(root, page);
    if (!fs.existsSync(target)) return true;
    if (!anchor || !target.endsWith('.md')) return false;
    if (!anchors.has(target)) anchors.set(target, anchorsOf(target));
    return !anchors.get(target).includes(anchor);
  });
}

/** The README and the pages that are written, not generated. */
export const pages = [
  'README.md',
  ...fs
    .readdirSync(join(root, 'docs'), { recursive: true })
    .map((name) => `docs/${name.replaceAll('\\', '/')}`)
    .filter((page) => page.endsWith('.md') && !page.startsWith('docs/reference/api/')),
];
