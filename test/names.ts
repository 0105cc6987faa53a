// Random names and patterns, from so few levels that they often fit each other.
import fc from 'fast-check';

const joined = (...levels) =>
  fc.array(fc.constantFrom(...levels), { minLength: 1, maxLength: 3 }).map((chosen) => chosen.join('.'));

export const aName = joined('a', 'b');
export const aPattern = joined('a', 'b', '*', '**');
/** A message's `type` may be any string: one with empty levels too, or one that looks like a pattern. */
export const anOddName = joined('a', '', '*', '**');
