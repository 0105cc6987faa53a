import { stringify, unflatten, type ParseOptions } from 'devalue';
import { describe, isObject } from '../../core/base/checks.js';
import { EnvelopeError, toErrorText } from '../../core/base/errors.js';
import { binaryReading, BinaryWriter, type BinaryMode } from './binary.js';
import { checkBody } from './body-check.js';
import { fitsIn, type Body } from './envelope.js';
import { ErrorReader, toErrorRecord, type ErrorRecord } from './error-record.js';
import { readFlat, writeFlat } from './flat-bodies.js';
import { build, fieldsOf } from './instances.js';
import { checkIncoming, MAX_DEPTH, surveyOutgoing } from './survey.js';
import { isError } from './value-kinds.js';
import { PRIMITIVES, type WireType, type WireTypes } from './wire-types.js';

/** The room that error details leave for the header. */
const HEADER_BYTES = 1000;
/** The largest cause that is no error. */
const MAX_CAUSE_BYTES = 100_000;

type Reducers = Record<string, (value: unknown) => unknown>;

/** Writes and reads bodies in devalue's format, with this package's tags `Class` and `Error`. */
export class DevalueBodies {
  /** For values in which each error is only a name and a message. */
  readonly #briefReducers = this.#reducersWith(undefined);
  readonly #revivers = {
    Class: ([name, fields, record]: unknown[]): unknown => {
      const entry = typeof name === 'string' ? this.types.named(name) : undefined;
      if (isObject(entry?.key)) return this.withErrorDetails(build(entry, entry.name, fields), record);
      throw new EnvelopeError(`An envelope holds the class ${describe(name)}, which is not listed in types.`);
    },
    Error: (record: unknown): Error => (this.#errorReader ??= this.#createErrorReader()).read(record),
  };
  readonly #readAhead = new WeakMap<object, () => unknown>();
  /** That of the body which is being read. */
  #errorReader: ErrorReader | undefined;

  constructor(
    readonly types: WireTypes,
    readonly maxBytes: number,
  ) {}

  /** The details of errors are left out if they alone would make the body too large. */
  write(value: unknown, mode: BinaryMode, hasErrorDetails: boolean, maxBytes = this.maxBytes): Body {
    const flat = writeFlat(value);
    if (flat !== undefined) return { text: flat, attachments: undefined };
    const { hasBinary, hasError } = surveyOutgoing(value, this.types, maxBytes);
    const binary = hasBinary ? new BinaryWriter(mode) : undefined;
    const isDetailed = hasError && hasErrorDetails;
    const text = stringify(value, isDetailed ? this.#detailedReducers() : this.#briefReducers, binary?.toOptions());
    if (isDetailed && !fitsIn(text, maxBytes - HEADER_BYTES - (binary?.byteLength ?? 0)))
      return this.write(value, mode, false, maxBytes);
    return { text, attachments: binary?.buffers.length ? binary : undefined };
  }

  read(body: unknown, buffers?: readonly ArrayBuffer[]): unknown {
    const flat = readFlat(body);
    if (flat !== undefined) return flat;
    const takeValue = this.#readAhead.get(body as object);
    if (takeValue) return takeValue();
    const { hasBinary, depth } = checkBody(body);
    const value = this.#unflatten(body as unknown[], hasBinary ? binaryReading(buffers) : undefined);
    if (depth > MAX_DEPTH) checkIncoming(value, this.types, this.maxBytes);
    return value;
  }

  /** The same work in steps. `read` then returns the value, or throws the error. */
  *readAhead(body: unknown[], buffers: readonly ArrayBuffer[] | undefined): Generator<void> {
    try {
      yield;
      const { hasBinary, depth } = checkBody(body);
      yield;
      const value = this.#unflatten(body, hasBinary ? binaryReading(buffers) : undefined);
      yield;
      if (depth > MAX_DEPTH) checkIncoming(value, this.types, this.maxBytes);
      this.#readAhead.set(body, () => value);
    } catch (error) {
      this.#readAhead.set(body, () => {
        throw error;
      });
    }
  }

  writeError(error: unknown): ErrorRecord {
    return toErrorRecord(error, (cause) => this.write(cause, 'inline', false, MAX_CAUSE_BYTES).text);
  }

  readError(record: unknown): Error {
    return this.#createErrorReader().read(record);
  }

  /** An instance of a listed error class gets what its fields leave out: its stack, its cause and its built-in class. */
  withErrorDetails(instance: unknown, record: unknown): unknown {
    if (!isObject(record) || !isError(instance)) return instance;
    const reader = this.#errorReader ?? this.#createErrorReader();
    const builtIn = reader.read(record);
    // The listed class is a built-in one itself, such as `Error`.
    if (
      Object.prototype.isPrototypeOf.call(Reflect.getPrototypeOf(instance), builtIn) &&
      !(builtIn instanceof DOMException)
    )
      return Object.assign(builtIn, instance);
    return reader.addDetails(instance, record);
  }

  #unflatten(body: unknown[], options: ParseOptions | undefined): unknown {
    const outerReader = this.#errorReader;
    try {
      return unflatten(body, this.#revivers, options);
    } catch (error) {
      if (!(error instanceof RangeError && /stack/i.test(error.message))) throw error;
      throw new EnvelopeError('A value is nested too deep to be read. Flatten it.');
    } finally {
      this.#errorReader = outerReader;
    }
  }

  #createErrorReader(): ErrorReader {
    return new ErrorReader((text) => this.read(JSON.parse(text)), this.maxBytes);
  }

  #detailedReducers(): Reducers {
    let bytesLeft = this.maxBytes;
    return this.#reducersWith((error) => {
      // The body is too large by now, and will be written again.
      if (bytesLeft < 0) return toErrorText(error);
      const record = this.writeError(error);
      bytesLeft -= JSON.stringify(record).length;
      return record;
    });
  }

  #reducersWith(recordOf: ((error: Error) => ErrorRecord) | undefined): Reducers {
    const partsOf = (value: object, entry: WireType): unknown[] => {
      const parts = [entry.name, fieldsOf(value, entry)];
      return recordOf && isError(value) ? [...parts, recordOf(value)] : parts;
    };
    return {
      Class: (value) => {
        const entry = typeof value === 'object' && value !== null && this.types.classOf(Reflect.getPrototypeOf(value));
        return entry && !PRIMITIVES.has(entry.key) && partsOf(value, entry);
      },
      Error: (value) => isError(value) && (recordOf ?? toErrorText)(value),
    };
  }
}
