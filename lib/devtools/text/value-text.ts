import { isObject } from '../../core/base/checks.js';
import { errorSummary } from './error-text.js';
import { classNameOf, readBuiltIn, shorten, stringProperty } from './reflection.js';

const MAX_DEPTH = 5;
/** Of one object, array, map or set. */
const MAX_ENTRIES = 30;
const MAX_STRING_LENGTH = 500;
/** No further entry is begun once the text is this long. That limits the time that a value takes, too. */
const MAX_TEXT_LENGTH = 2000;
const MAX_BIGINT = 1e100;
/** Listing the keys of an object takes time for each, even to show a few. So that is done once for an object this wide. */
const WIDE_OBJECT_KEYS = 1000;

const firstKeysOfWideObjects = new WeakMap<object, readonly string[]>();
let isWriting = false;

/** A value as indented text of limited length. It calls no getter and no `toJSON`, and never throws. */
export function valueText(value: unknown): string {
  // A proxy's trap can broadcast the proxy again.
  if (isWriting) return '[unreadable]';
  isWriting = true;
  try {
    return new ValueWriter().textOf(value);
  } finally {
    isWriting = false;
  }
}

/** The `type` field of a message, or else the name of its class. It never throws. */
export function messageTypeText(message: unknown): string {
  try {
    // A string's wrapper object has the class that routes it.
    const object = Object(message) as object;
    const name = stringProperty(object, 'type');
    return name === undefined ? classNameOf(object) || 'Object' : shorten(name);
  } catch {
    return '[unreadable]';
  }
}

class ValueWriter {
  readonly #parts: string[] = [];
  readonly #ancestors: object[] = [];
  #length = 0;

  textOf(value: unknown): string {
    this.#writeValue(value);
    return this.#parts.join('');
  }

  #append(text: string): void {
    this.#parts.push(text);
    this.#length += text.length;
  }

  #writeValue(value: unknown): void {
    if (!isObject(value)) return this.#append(primitiveText(value));
    if (this.#ancestors.includes(value)) return this.#append('[circular]');
    this.#ancestors.push(value);
    try {
      this.#writeObject(value);
    } catch {
      this.#append('[unreadable]');
    }
    this.#ancestors.pop();
  }

  #writeObject(object: object): void {
    if (typeof object === 'function')
      return this.#append(`[function ${shorten(stringProperty(object, 'name') || '(anonymous)')}]`);
    if (Array.isArray(object)) {
      const length = Reflect.getOwnPropertyDescriptor(object, 'length')!.value as number;
      return this.#writeEntries('[', ']', length, (index) => this.#writeProperty(object, index));
    }
    const name = classNameOf(object);
    if (ArrayBuffer.isView(object)) return this.#append(`${name}(${byteLengthOfView(object)} bytes)`);
    if (name === 'Object') return this.#writeFields('{', object);
    if (!this.#writeBuiltIn(name, object))
      this.#writeFields(`${(object instanceof Error && errorSummary(object)) || name} {`.trimStart(), object);
  }

  /** Returns whether it wrote. The name tells a built-in object of another realm, such as an iframe. */
  #writeBuiltIn(name: string, object: object): boolean {
    const isMap = name === 'Map' || object instanceof Map;
    if (isMap || name === 'Set' || object instanceof Set) {
      const size = readBuiltIn(isMap ? Map.prototype : Set.prototype, 'size', object) as number | undefined;
      if (size === undefined) return false;
      const entries = isMap ? Map.prototype.entries.call(object) : Set.prototype.entries.call(object);
      this.#writeEntries(`${name}(${size}) {`, '}', size, () => {
        const [key, value] = entries.next().value!;
        this.#writeValue(key);
        if (!isMap) return;
        this.#append(' => ');
        this.#writeValue(value);
      });
      return true;
    }
    const text = builtInText(name, object);
    if (text !== undefined) this.#append(`${name}(${text})`);
    return text !== undefined;
  }

  #writeFields(opening: string, object: object): void {
    if (this.#ancestors.length > MAX_DEPTH) return this.#append(`${opening}…}`);
    const firstKeys = firstKeysOfWideObjects.get(object);
    const keys = firstKeys ?? Object.keys(object);
    if (keys.length > WIDE_OBJECT_KEYS) firstKeysOfWideObjects.set(object, keys.slice(0, MAX_ENTRIES));
    this.#writeEntries(opening, '}', firstKeys ? Infinity : keys.length, (index) => {
      const key = shorten(keys[index]!);
      this.#append(/^[\w$]+$/.test(key) ? `${key}: ` : `${JSON.stringify(key)}: `);
      this.#writeProperty(object, keys[index]!);
    });
  }

  #writeProperty(object: object, key: string | number): void {
    const property = Reflect.getOwnPropertyDescriptor(object, key);
    if (!property) this.#append('[empty]');
    else if (property.get || property.set) this.#append('[getter]');
    else this.#writeValue(property.value);
  }

  #writeEntries(opening: string, closing: string, count: number, writeEntry: (index: number) => void): void {
    const depth = this.#ancestors.length;
    if (count === 0) return this.#append(opening + closing);
    if (depth > MAX_DEPTH) return this.#append(`${opening}…${closing}`);
    const lineBreak = `\n${'  '.repeat(depth)}`;
    this.#append(opening);
    for (let index = 0; index < count; index++) {
      this.#append(index === 0 ? lineBreak : `,${lineBreak}`);
      if (index === MAX_ENTRIES || this.#length >= MAX_TEXT_LENGTH) {
        this.#append(count === Infinity ? '… more' : `… ${count - index} more`);
        break;
      }
      writeEntry(index);
    }
    this.#append(`\n${'  '.repeat(depth - 1)}${closing}`);
  }
}

function primitiveText(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value, MAX_STRING_LENGTH));
  if (typeof value === 'bigint') return value > MAX_BIGINT || value < -MAX_BIGINT ? '[large bigint]' : `${value}n`;
  if (typeof value === 'symbol') return `Symbol(${shorten(value.description ?? '')})`;
  return Object.is(value, -0) ? '-0' : String(value);
}

function byteLengthOfView(view: object): unknown {
  const typedArrayPrototype = Reflect.getPrototypeOf(Uint8Array.prototype)!;
  return readBuiltIn(typedArrayPrototype, 'byteLength', view) ?? readBuiltIn(DataView.prototype, 'byteLength', view);
}

/** What a built-in object holds apart from its fields, or `undefined` for any other object. */
function builtInText(name: string, object: object): string | undefined {
  const read = (prototype: object, key: string, unit = ''): string | undefined => {
    const value = readBuiltIn(prototype, key, object);
    return value === undefined ? undefined : shorten(String(value), MAX_STRING_LENGTH) + unit;
  };
  try {
    if (name === 'Date')
      return Number.isNaN(Date.prototype.getTime.call(object)) ? 'invalid' : Date.prototype.toISOString.call(object);
    if (name === 'String') return primitiveText(String.prototype.valueOf.call(object));
    if (name === 'RegExp') return read(RegExp.prototype, 'source');
    if (name === 'URL') return read(URL.prototype, 'href');
    if (name === 'ArrayBuffer') return read(ArrayBuffer.prototype, 'byteLength', ' bytes');
    if (name === 'Blob' || name === 'File') return read(Blob.prototype, 'size', ' bytes');
  } catch {
    // A class of the app can have the same name.
  }
  return undefined;
}
