import { isObject } from '../../core/base/checks.js';
import { errorSummary } from './error-text.js';
import { classNameOf, findProperty, readBuiltIn, shorten, stringProperty } from './reflection.js';
import { isVueRef, placeOfRefValue, withoutVueProxy } from './vue-values.js';

const MAX_DEPTH = 5;
/** Of one object, array, map or set. */
const MAX_ENTRIES = 30;
const MAX_STRING_LENGTH = 500;
/** No further entry is begun once the text is this long. That limits the time that a value takes, too. */
const MAX_TEXT_LENGTH = 2000;
const MAX_BIGINT = 1e100;
/** Listing the keys of an object takes time for each, even to show a few. So that is done once for an object this wide. */
const WIDE_OBJECT_KEYS = 1000;
/** The fields that lead from an error to other errors. `Object.keys` does not list them. */
const ERROR_LINKS = ['cause', 'errors', 'error', 'suppressed'];
const SHOWN_APART = ['name', 'message', 'stack'];
const REGEXP_FLAGS = [
  ['d', 'hasIndices'],
  ['g', 'global'],
  ['i', 'ignoreCase'],
  ['m', 'multiline'],
  ['s', 'dotAll'],
  ['u', 'unicode'],
  ['v', 'unicodeSets'],
  ['y', 'sticky'],
] as const;

const firstKeysOfWideObjects = new WeakMap<object, readonly string[]>();
let isWriting = false;

/** A value as indented text of limited length. It calls no getter and no `toJSON`, and never throws. */
export function valueText(value: unknown): string {
  return written((writer) => writer.textOf(value));
}

/** What an error has apart from its name, message and stack, in the same way. It is empty if that is nothing. */
export function errorFieldsText(error: object): string {
  return written((writer) => writer.textOfErrorFields(error));
}

function written(write: (writer: ValueWriter) => string): string {
  // A proxy's trap can broadcast the proxy again.
  if (isWriting) return '[unreadable]';
  isWriting = true;
  try {
    return write(new ValueWriter());
  } catch {
    return '[unreadable]';
  } finally {
    isWriting = false;
  }
}

/** The `type` field of a message, or else the name of its class. It never throws. */
export function messageTypeText(message: unknown): string {
  try {
    // A string's wrapper object has the class that routes it.
    const object = Object(message) as object;
    const name = stringProperty(object, 'type') ?? eventTypeOf(object);
    return name === undefined ? classNameOf(object) || 'Object' : shorten(name);
  } catch {
    return '[unreadable]';
  }
}

class ValueWriter {
  readonly #parts: string[] = [];
  readonly #ancestors: object[] = [];
  #length = 0;
  /** A link between errors adds a level, so that only the length of the text ends a chain of causes. */
  #maxDepth = MAX_DEPTH;

  textOf(value: unknown): string {
    this.#writeValue(value);
    return this.#parts.join('');
  }

  textOfErrorFields(given: object): string {
    const error = withoutVueProxy(given);
    this.#ancestors.push(error);
    this.#writeErrorFields('{', error);
    return this.#parts.join('');
  }

  #append(text: string): void {
    this.#parts.push(text);
    this.#length += text.length;
  }

  #writeValue(given: unknown): void {
    if (!isObject(given)) return this.#append(primitiveText(given));
    const value = withoutVueProxy(given);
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
    if (isVueRef(object)) return this.#writeRef(object);
    const summary = isError(object) ? errorSummary(object) : undefined;
    if (summary !== undefined) {
      this.#append(summary);
      return this.#writeErrorFields(' {', object);
    }
    if (!this.#writeBuiltIn(name, object) && !this.#writeEvent(name, object))
      this.#writeFields(`${name} {`.trimStart(), object);
  }

  #writeRef(ref: object): void {
    const place = placeOfRefValue(ref);
    this.#append('Ref(');
    if (!place) this.#append('[getter]');
    else if (this.#ancestors.length > this.#maxDepth) this.#append('…');
    else this.#writeProperty(...place);
    this.#append(')');
  }

  /** Short fields come first, and then the linked errors, so that a large field cannot push either out. */
  #writeErrorFields(opening: string, error: object): void {
    const links = ERROR_LINKS.filter((key) => Object.hasOwn(error, key));
    const [listed, listedCount] = keysOf(error);
    const fields = listed.filter((key) => !links.includes(key) && !SHOWN_APART.includes(key));
    const shown = fields.slice(0, MAX_ENTRIES - links.length);
    const large = shown.filter((key) => isObject(Reflect.getOwnPropertyDescriptor(error, key)?.value));
    const keys = [...shown.filter((key) => !large.includes(key)), ...links, ...large];
    const count = listedCount - listed.length + fields.length + links.length;
    if (count === 0) return;
    this.#writeEntries(opening, '}', count, (index) => {
      const key = keys[index]!;
      const maxDepth = this.#maxDepth;
      if (links.includes(key)) this.#maxDepth += key === 'errors' ? 2 : 1;
      this.#writeField(error, key);
      this.#maxDepth = maxDepth;
    });
  }

  /** Returns whether it wrote. An event keeps its type and its detail behind built-in getters. */
  #writeEvent(name: string, object: object): boolean {
    const type = eventTypeOf(object);
    if (type === undefined) return false;
    const detail = globalThis.CustomEvent && readBuiltIn(CustomEvent.prototype, 'detail', object);
    const fields = Object.create(null, Object.getOwnPropertyDescriptors(object)) as object;
    Reflect.defineProperty(fields, 'type', { value: type, enumerable: true });
    if (detail != null) Reflect.defineProperty(fields, 'detail', { value: detail, enumerable: true });
    this.#writeFields(`${name} {`, fields);
    return true;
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
    if (text !== undefined) this.#append(name === 'RegExp' ? `/${text}/${flagsOf(object)}` : `${name}(${text})`);
    return text !== undefined;
  }

  #writeFields(opening: string, object: object): void {
    if (this.#ancestors.length > this.#maxDepth) return this.#append(`${opening}…}`);
    const [keys, count] = keysOf(object);
    this.#writeEntries(opening, '}', count, (index) => this.#writeField(object, keys[index]!));
  }

  #writeField(object: object, key: string): void {
    const keyText = shorten(key);
    this.#append(/^[\w$]+$/.test(keyText) ? `${keyText}: ` : `${JSON.stringify(keyText)}: `);
    this.#writeProperty(object, key);
  }

  #writeProperty(object: object, key: PropertyKey): void {
    const property = Reflect.getOwnPropertyDescriptor(object, key);
    if (!property) this.#append('[empty]');
    else if (property.get || property.set) this.#append('[getter]');
    else this.#writeValue(property.value);
  }

  #writeEntries(opening: string, closing: string, count: number, writeEntry: (index: number) => void): void {
    const depth = this.#ancestors.length;
    if (count === 0) return this.#append(opening + closing);
    if (depth > this.#maxDepth) return this.#append(`${opening}…${closing}`);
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

/** At least the first keys of an object, and how many it has: `Infinity` if they were not counted again. */
function keysOf(object: object): [keys: readonly string[], count: number] {
  const firstKeys = firstKeysOfWideObjects.get(object);
  if (firstKeys) return [firstKeys, Infinity];
  const keys = Object.keys(object);
  // Twice as many as are shown, since some keys of an error are left out.
  if (keys.length > WIDE_OBJECT_KEYS) firstKeysOfWideObjects.set(object, keys.slice(0, 2 * MAX_ENTRIES));
  return [keys, keys.length];
}

/** The stack tells an error of another realm. */
function isError(object: object): boolean {
  return object instanceof Error || findProperty(object, 'stack')?.enumerable === false;
}

/** The type of a DOM event, or `undefined` for any other object. */
function eventTypeOf(object: object): string | undefined {
  if (!globalThis.Event || !findProperty(object, 'type')?.get) return undefined;
  return readBuiltIn(Event.prototype, 'type', object) as string | undefined;
}

/** Not from `flags`, which would call the getters of a subclass. */
function flagsOf(pattern: object): string {
  return REGEXP_FLAGS.map(([flag, key]) => (readBuiltIn(RegExp.prototype, key, pattern) ? flag : '')).join('');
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
