import { isObject } from '../../core/base/checks.js';
import { findProperty, readBuiltIn, shorten, stringProperty } from './reflection.js';

const MAX_MESSAGE_LENGTH = 500;
const MAX_STACK_LENGTH = 2000;

/** `name: message`, or `undefined` for a value that is no error. It never throws. */
export function errorSummary(error: unknown): string | undefined {
  try {
    if (!isObject(error)) return undefined;
    const message = errorField(error, 'message');
    const name = errorField(error, 'name');
    if (message === undefined || name === undefined) return undefined;
    return message ? `${shorten(name)}: ${shorten(message, MAX_MESSAGE_LENGTH)}` : shorten(name);
  } catch {
    return undefined;
  }
}

/** An error's stack as text, or `undefined` if only a getter of the app has it. It never throws. */
export function errorStack(error: unknown): string | undefined {
  try {
    const property = isObject(error) ? findProperty(error, 'stack') : undefined;
    // Browsers keep the stack behind a getter of their own.
    const isBuiltIn = property?.get !== undefined && property.get === builtInStackGetter();
    const stack: unknown = isBuiltIn ? property.get!.call(error) : property?.value;
    return typeof stack === 'string' ? shorten(stack, MAX_STACK_LENGTH) : undefined;
  } catch {
    return undefined;
  }
}

let stackProperty: PropertyDescriptor | undefined;

function builtInStackGetter(): unknown {
  return (stackProperty ??= { get: findProperty(new Error(), 'stack')?.get }).get;
}

function errorField(error: object, key: string): string | undefined {
  const property = findProperty(error, key);
  if (!property?.get) return stringProperty(error, key);
  return globalThis.DOMException && (readBuiltIn(DOMException.prototype, key, error) as string | undefined);
}
