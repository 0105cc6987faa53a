// An error as it is serialized: in an envelope's `error` field, or inside a body.
import { describe, isObject } from '../../core/base/checks.js';
import { BroadcastError, busErrorClass, toErrorText, type ErrorText } from '../../core/base/errors.js';
import { classesOf, nameOfType, prototypeOf } from '../../core/message/routing-key.js';
import { isError } from './value-kinds.js';

/** A cause, or an item of an `AggregateError`. One that is no error is the text of a body. */
type Linked = ErrorRecord | { readonly value: string };

export interface ErrorRecord extends ErrorText {
  /** Its nearest built-in class, unless that is its name. */
  class?: string | undefined;
  code?: string | number | undefined;
  stack?: string | undefined;
  cause?: Linked | undefined;
  errors?: Linked[] | undefined;
}

const MAX_LINKED = 32;
const MAX_STACK = 10_000;
/** What reading one linked error counts as, in characters. */
const COST_OF_LINKED = 50;

const BUILT_IN_NAMES = /^(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error$|^DOMException$/;

/** An error's name and the start of its message. That is all that a port learns of an error of its host. */
export function toShortError(error: unknown): ErrorText {
  const { name, message } = toErrorText(error);
  return { name: name.slice(0, 100), message: message.slice(0, 2000) };
}

/** `encode` serializes a cause that is no error. It never throws: what cannot be serialized is described in words. */
export function toErrorRecord(thrown: unknown, encode: (value: unknown) => string): ErrorRecord {
  const seen = new Set<unknown>();
  let linkedLeft = MAX_LINKED;
  const link = (value: unknown): Linked | undefined => {
    if (seen.has(value) || linkedLeft-- <= 0) return undefined;
    if (isError(value)) return recordOf(value, toShortError(value));
    try {
      return { value: encode(value) };
    } catch {
      return { value: encode(describe(value)) };
    }
  };
  const recordOf = (error: unknown, text: ErrorText): ErrorRecord => {
    const record: ErrorRecord = { ...text };
    const { code, stack, cause, errors } = Object(error) as Record<string, unknown>;
    const className = isError(error) ? builtInClassOf(error) : text.name;
    seen.add(error);
    if (className !== text.name) record.class = className;
    if (typeof code === 'string' || Number.isFinite(code)) record.code = code as string | number;
    if (typeof stack === 'string') record.stack = stack.slice(0, MAX_STACK);
    if (cause !== undefined) record.cause = link(cause);
    if (className === 'AggregateError' && Array.isArray(errors))
      record.errors = errors.slice(0, MAX_LINKED).flatMap((item) => link(item) ?? []);
    seen.delete(error);
    return record;
  };
  try {
    return recordOf(thrown, toErrorText(thrown));
  } catch {
    // Anything can be thrown, an object with a getter that throws too.
    return toErrorText(thrown);
  }
}

function builtInClassOf(error: Error): string {
  if (error instanceof BroadcastError && busErrorClass(error.name)) return error.name;
  const names = classesOf(prototypeOf(error)).map(nameOfType);
  return names.find((name) => BUILT_IN_NAMES.test(name)) ?? 'Error';
}

/** Rebuilds the errors of one envelope. It skips a detail that is malformed, so that the error itself still arrives. */
export class ErrorReader {
  constructor(
    private readonly decode: (text: string) => unknown,
    /** Records can share their causes, so a small body could otherwise stand for any amount of work. */
    private charactersLeft: number,
  ) {}

  read(record: unknown, depth = 0): Error {
    const { name, message } = toErrorText(record);
    const { class: className = name, errors } = Object(record) as ErrorRecord;
    const error = withoutStackTrace(() => createError(className, name, message));
    if (error.name !== name) defineHidden(error, 'name', name);
    if (error instanceof AggregateError && Array.isArray(errors))
      error.errors = errors.slice(0, MAX_LINKED).flatMap((item) => this.readLinked(item, depth));
    return this.addDetails(error, record, depth);
  }

  /** Gives `error` the code, stack and cause of `record`, unless it has such a field already. */
  addDetails(error: Error, record: unknown, depth = 0): Error {
    const { code, stack, cause } = Object(record) as ErrorRecord;
    if ((typeof code === 'string' || typeof code === 'number') && !('code' in error)) Object.assign(error, { code });
    if (typeof stack === 'string') defineHidden(error, 'stack', stack);
    if (!Object.hasOwn(error, 'cause'))
      for (const value of this.readLinked(cause, depth)) defineHidden(error, 'cause', value);
    return error;
  }

  /** The value, in a list that is empty if it cannot be read. */
  private readLinked(linked: unknown, depth: number): unknown[] {
    if (!isObject(linked) || depth >= MAX_LINKED) return [];
    const { value } = linked as { value?: unknown };
    if ((this.charactersLeft -= typeof value === 'string' ? value.length : COST_OF_LINKED) < 0) return [];
    try {
      return [typeof value === 'string' ? this.decode(value) : this.read(linked, depth + 1)];
    } catch {
      return [];
    }
  }
}

function createError(className: unknown, name: string, message: string): Error {
  if (className === 'DOMException') return new DOMException(message, name);
  if (className === 'AggregateError') return new AggregateError([], message);
  if (typeof className !== 'string') return new Error(message);
  const type = BUILT_IN_NAMES.test(className) ? globalThis[className as 'Error'] : busErrorClass(className);
  return new (type ?? Error)(message);
}

/** A trace of the decoder is of no use, and takes ten times as long as the rest. */
function withoutStackTrace(create: () => Error): Error {
  const limit = Error.stackTraceLimit;
  // `Reflect.set` does nothing where the intrinsics are frozen.
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return create();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

function defineHidden(error: Error, name: string, value: unknown): void {
  Object.defineProperty(error, name, { value, writable: true, configurable: true, enumerable: false });
}
