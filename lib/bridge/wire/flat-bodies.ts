// Most messages are a few strings and numbers. For those, these two give what devalue and the checks around it give,
// in a third of the time. Each returns `undefined` for anything else.
import { ANY } from '../../core/message/routing-key.js';

const MAX_FIELDS = 16;
const MAX_TEXT = 200;
/** The text that JSON and devalue both write as it is. */
const SIMPLE_TEXT = /^[ !#-;=-[\]-~]*$/;

/** Whether JSON writes this text as it is, between quotes. */
export function isSimpleText(text: string): boolean {
  return text.length <= MAX_TEXT && SIMPLE_TEXT.test(text);
}

function isSimple(value: unknown): boolean {
  if (typeof value === 'string') return isSimpleText(value);
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'boolean' || value === null;
}

const itemOf = (value: unknown): string => (typeof value === 'string' ? `"${value}"` : String(value));

/** The body of a simple value, or of a plain object of those. */
export function writeFlat(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return isSimple(value) ? `[${itemOf(value)}]` : undefined;
  if (Reflect.getPrototypeOf(value) !== ANY || Object.getOwnPropertySymbols(value).length > 0) return undefined;
  const items: unknown[] = [];
  let fields = '';
  let rest = '';
  for (const name of Object.keys(value)) {
    const part = (value as Record<string, unknown>)[name];
    if (items.length === MAX_FIELDS || name === '__proto__' || !isSimple(name) || !isSimple(part)) return undefined;
    let index = items.indexOf(part) + 1;
    if (index === 0) {
      index = items.push(part);
      rest += `,${itemOf(part)}`;
    }
    fields += `${fields && ','}"${name}":${index}`;
  }
  return `[{${fields}}${rest}]`;
}

/** The value of a body that holds a primitive, or an object whose fields refer to one primitive after the other. */
export function readFlat(body: unknown): unknown {
  if (!Array.isArray(body)) return undefined;
  const root: unknown = body[0];
  if (typeof root !== 'object' || root === null) return body.length === 1 ? root : undefined;
  if (Array.isArray(root)) return undefined;
  const value: Record<string, unknown> = {};
  let next = 1;
  for (const name of Object.keys(root)) {
    const part: unknown = body[next];
    const isPrimitive = typeof part !== 'object' || part === null;
    if ((root as Record<string, unknown>)[name] !== next++ || !isPrimitive || name === '__proto__') return undefined;
    value[name] = part;
  }
  return next === body.length ? value : undefined;
}
