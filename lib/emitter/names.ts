// How the name of an event becomes the type of a message. A string is the type as it is.
import { describe, type Rule } from '../core/base/checks.js';
import { sharedByCopies } from '../core/base/copies.js';
import { LimitError } from '../core/base/errors.js';
import { newSymbolType } from '../core/message/symbol-types.js';
import type { EventName } from './types.js';

/** An event, as it travels on a channel. */
export interface Event {
  readonly type: string;
  readonly payload?: unknown;
  /** The name, where that is a symbol. */
  readonly symbol?: symbol;
}

export const anEventName: Rule = ['a string or a symbol', (v) => typeof v === 'string' || typeof v === 'symbol'];

const MAX_KEPT_SYMBOLS = 100_000;

/** The types of symbols. A `WeakMap` takes no registered symbol, and in older engines no symbol at all, so those are kept. */
const [weak, kept] = sharedByCopies(
  'symbol-types.1',
  () => [new WeakMap<symbol, string>(), new Map<symbol, string>()] as const,
);

/** A type that no other symbol has, and that is the same for all emitters of the process. */
export function typeOfSymbol(symbol: symbol): string {
  return weak.get(symbol) ?? kept.get(symbol) ?? addSymbol(symbol);
}

function addSymbol(symbol: symbol): string {
  const type = newSymbolType(symbol);
  try {
    weak.set(symbol, type);
  } catch {
    if (kept.size >= MAX_KEPT_SYMBOLS)
      throw new LimitError(
        `${describe(symbol)} is one of over ${MAX_KEPT_SYMBOLS} symbols that name events. Use strings.`,
      );
    kept.set(symbol, type);
  }
  return type;
}

export function nameOfEvent({ symbol, type }: Event): EventName {
  return typeof symbol === 'symbol' ? symbol : type;
}

/** A channel takes a type with a `*` for a pattern. This is a valid pattern that fits the type itself, among others. */
export function patternAround(type: string): string {
  const levels = type.split('.').map((level) => (level === '' || level.includes('*') ? '*' : level));
  return [...levels, '**'].join('.');
}
