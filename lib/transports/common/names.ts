import { anId, check, describe } from '../../core/base/checks.js';
import { InvalidArgumentError } from '../../core/base/errors.js';
import type { Id } from '../../core/base/types.js';

const LONGEST = 120;

/**
 * Spells an id so that any broker takes it as one plain word, and no two ids are spelt alike.
 * All but `a-z`, `0-9` and `-` becomes `_` and four hex digits. A number starts with `_n`; the empty string is `_e`.
 */
export function toSafeName(argument: string, id: Id, longest = LONGEST): string {
  check(argument, id, anId);
  const escape = (unit: string): string => `_${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const name = typeof id === 'number' ? `_n${id}` : id.replace(/[^a-z0-9-]/g, escape) || '_e';
  if (name.length <= longest) return name;
  throw new InvalidArgumentError(
    `Expected ${argument} to take at most ${longest} characters, where all but a-z, 0-9 and - take five each, ` +
      `got ${describe(id)}.`,
  );
}

/** The string that `toSafeName` spelt so. */
export function fromSafeName(name: string): string {
  return name.replace(/_([0-9a-f]{4})/g, (_, digits: string) => String.fromCharCode(parseInt(digits, 16)));
}
