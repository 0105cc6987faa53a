import type { Rule } from '../base/checks.js';

export function isPattern(text: string): boolean {
  return text.includes('*');
}

/** A string with no `*` is a plain name, and may hold anything. */
export const aPattern: Rule = [
  'a name, or dot-separated levels that are each a name, * or **',
  (v) => typeof v === 'string' && (!isPattern(v) || v.split('.').every((level) => /^(\*\*?|[^*]+)$/.test(level))),
];

/**
 * Whether `name` fits `pattern`, where `*` is one level and `**` any number, none included.
 * It backs up only to the latest `**`, so its time is at most the product of the two lengths.
 */
export function matches(pattern: string, name: string): boolean {
  if (!isPattern(pattern)) return pattern === name;
  const wanted = pattern.split('.');
  const levels = name.split('.');
  let at = 0;
  let retry: [at: number, level: number] | undefined;
  for (let level = 0; level < levels.length;) {
    if (wanted[at] === '**') retry = [++at, level];
    else if (wanted[at] === '*' || wanted[at] === levels[level]) [at, level] = [at + 1, level + 1];
    else if (retry) [at, level] = [retry[0], ++retry[1]];
    else return false;
  }
  return wanted.slice(at).every((level) => level === '**');
}
