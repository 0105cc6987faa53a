// devalue's reader trusts its input. It takes `{"price":0.5}` for an object whose price is at the index 0.5, and so has
// none. These checks refuse what its writer never writes.
import { describe } from '../../core/base/checks.js';

const HOLE = -2;
const SPARSE = -7;
const BINARY_VIEW = /^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/;
const TEXT_TAG = /^(URL|URLSearchParams|Temporal\.\w+)$/;
/** A day, or a time with its zone. One with no zone would be read as the reader's local time. */
const ISO_DATE = /^([+-]\d{6}|\d{4})-(\d\d)-(\d\d)([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d))?$/;
const PLAIN_JSON_HINT = 'For plain JSON, make the body an object, or add "bodyFormat":"json" to the envelope';

/** `undefined`, `NaN`, the infinities and `-0` have negative numbers in place of an index. */
const isConstant = (value: unknown): boolean => [-1, -3, -4, -5, -6].includes(value as number);
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isText = (value: unknown): value is string => typeof value === 'string';

/** What a check has found. */
export interface BodyShape {
  readonly hasBinary: boolean;
  /** How deep its items are nested. It is `Infinity` if an object is referred to twice, or an array is sparse. */
  readonly depth: number;
}

/** Throws unless `body` is in devalue's format. */
export function checkBody(body: unknown): BodyShape {
  if (Array.isArray(body) && body.length > 0) return new BodyCheck(body).run();
  if (isConstant(body)) return { hasBinary: false, depth: 0 };
  throw new Error(`It is ${describe(body)}, and not a list of items. ${PLAIN_JSON_HINT}.`);
}

class BodyCheck implements BodyShape {
  hasBinary = false;
  depth = 1;
  /** The objects and arrays that the first item leads to, in the order that they were found. */
  private readonly found = [0];
  /** The depth at which each item was found, or 0. */
  private readonly depths: number[];
  private current = 0;

  constructor(private readonly items: readonly unknown[]) {
    this.depths = new Array<number>(items.length).fill(0);
    this.depths[0] = 1;
  }

  run(): this {
    const { items } = this;
    for (this.current of this.found) this.checkItem(items[this.current]);
    const stray = this.depths.indexOf(0);
    if (stray < 0) return this;
    throw new Error(`Nothing refers to item ${stray}, ${describe(items[stray])}. ${PLAIN_JSON_HINT}.`);
  }

  private checkItem(item: unknown): void {
    if (typeof item !== 'object' || item === null) return;
    if (!Array.isArray(item)) {
      for (const name in item) this.follow(item[name as keyof object]);
    } else if (isText(item[0])) {
      this.checkTagged(item[0], item.slice(1));
    } else if (item[0] === SPARSE) {
      this.depth = Infinity;
      if (!this.followPairs(item.slice(2), isCount)) this.refuse('is not a sparse array as devalue writes it');
    } else {
      for (const index of item) if (index !== HOLE) this.follow(index);
    }
  }

  private checkTagged(tag: string, parts: unknown[]): void {
    if (tag === 'Date' && !(parts.length === 1 && isDateText(parts[0])))
      this.refuse(`has the date ${describe(parts[0])}. Write it in ISO 8601, with a time zone`);
    if (!this.hasRightParts(tag, parts)) this.refuse(`is not a ${describe(tag)} as devalue writes it`);
  }

  private hasRightParts(tag: string, parts: unknown[]): boolean {
    const [first] = parts;
    const isSingle = parts.length === 1;
    switch (tag) {
      case 'Date':
        return true;
      case 'Class':
      case 'Error':
      case 'Object':
        return isSingle && this.follow(first);
      case 'Set':
        return parts.every((index) => this.follow(index));
      case 'Map':
        return this.followPairs(parts, (index) => this.follow(index));
      case 'null':
        return this.followPairs(parts, isText);
      case 'BigInt':
        return isSingle && isText(first) && /^-?\d+$/.test(first);
      case 'RegExp':
        return (isSingle || parts.length === 2) && parts.every(isText);
      case 'ArrayBuffer':
        this.hasBinary = true;
        return isSingle && isText(first) && /^[A-Za-z0-9+/]*={0,2}$/.test(first) && first.length % 4 === 0;
    }
    if (BINARY_VIEW.test(tag)) return (isSingle || parts.length === 3) && parts.every(isCount) && this.follow(first);
    if (TEXT_TAG.test(tag)) return isSingle && isText(first);
    return this.refuse(`has the unknown tag ${describe(tag)}. ${PLAIN_JSON_HINT}`);
  }

  private followPairs(parts: unknown[], isKey: (key: unknown) => boolean): boolean {
    return parts.length % 2 === 0 && parts.every((part, at) => (at % 2 === 0 ? isKey(part) : this.follow(part)));
  }

  private follow(given: unknown): true {
    const index = given as number;
    if (isCount(index) && index < this.items.length) {
      const isContainer = typeof this.items[index] === 'object' && this.items[index] !== null;
      if (this.depths[index] === 0) {
        this.depth = Math.max(this.depth, (this.depths[index] = this.depths[this.current]! + 1));
        if (isContainer) this.found.push(index);
      } else if (isContainer) {
        this.depth = Infinity;
      }
    } else if (!isConstant(index)) {
      this.refuse(`has ${describe(index)} where the index of an item belongs. ${PLAIN_JSON_HINT}`);
    }
    return true;
  }

  private refuse(problem: string): never {
    throw new Error(`Item ${this.current} ${problem}.`);
  }
}

/** The empty text is how devalue writes an invalid `Date`. */
function isDateText(text: unknown): boolean {
  const match = isText(text) ? ISO_DATE.exec(text) : null;
  if (!match) return text === '';
  // The runtime would take February 30 for a day in March.
  const day = `${match[1]}-${match[2]}-${match[3]}`;
  return !Number.isNaN(Date.parse(match[0])) && new Date(day).toJSON()?.startsWith(day) === true;
}
