import { firstValueOf, type Database, type Statement } from './database.js';

/** The values of a statement's `:names`. */
export type NamedValues = Readonly<Record<string, unknown>>;

interface Prepared {
  readonly statement: Statement;
  readonly names: readonly string[];
}

/** Stands in a statement for the size of the column `envelope`, in bytes. */
export const ENVELOPE_SIZE = 'octet_length(envelope)';

/** A BLOB as a client gives it. */
export type Bytes = Uint8Array | ArrayBuffer;

/**
 * Prepares each statement once, and hides how the clients differ. Call it inside a transaction.
 * Text must be selected as a BLOB: libsql aborts the process when it meets text that is not UTF-8.
 */
export class Statements {
  /** How the database stores text: `UTF-8`, `UTF-16le` or `UTF-16be`. */
  readonly encoding: string;
  readonly #database: Database;
  readonly #constants: NamedValues;
  readonly #prepared = new Map<string, Prepared>();
  readonly #decoder: TextDecoder;
  readonly #hasOctetLength: boolean;

  /** `constants` are the values that every statement may name. */
  constructor(database: Database, constants: NamedValues) {
    this.#database = database;
    this.#constants = constants;
    this.encoding = String(firstValueOf(database.prepare('PRAGMA encoding').all()));
    this.#decoder = new TextDecoder(this.encoding, { ignoreBOM: true });
    this.#hasOctetLength = succeeds(() => database.prepare("SELECT octet_length('')"));
  }

  run(sql: string, values?: NamedValues): void {
    const { statement, names } = this.#prepare(sql);
    statement.run(...this.#bind(names, values));
  }

  rows(sql: string, values?: NamedValues): unknown[] {
    const { statement, names } = this.#prepare(sql);
    return statement.all(...this.#bind(names, values));
  }

  /** The first value, which a client may give as a BigInt. `undefined` stands for NULL, or for no row. */
  number(sql: string, values?: NamedValues): number | undefined {
    const value = firstValueOf(this.rows(sql, values));
    return value == null ? undefined : Number(value);
  }

  /** The first value, which is a BLOB or NULL. */
  bytes(sql: string, values?: NamedValues): Uint8Array {
    return toUint8Array(firstValueOf(this.rows(sql, values)) as Bytes | null);
  }

  /** The rows of a statement that `selectAsJson` made, each as an array. */
  tuples(sql: string, values?: NamedValues): unknown[] {
    return JSON.parse(this.toText(this.bytes(sql, values))) as unknown[];
  }

  /** Decodes text that was selected as a BLOB. What is not valid becomes replacement characters. */
  toText(bytes: Bytes): string {
    return this.#decoder.decode(bytes);
  }

  #prepare(sql: string): Prepared {
    let prepared = this.#prepared.get(sql);
    if (prepared) return prepared;
    const names: string[] = [];
    // A plain ? is the one kind of parameter that all clients bind alike.
    let text = sql.replace(/:(\w+)/g, (_, name: string) => (names.push(name), '?'));
    // Before SQLite 3.43, a value must be read to be measured.
    if (!this.#hasOctetLength) text = text.replaceAll(ENVELOPE_SIZE, 'length(CAST(envelope AS BLOB))');
    prepared = { statement: this.#database.prepare(text), names };
    this.#prepared.set(sql, prepared);
    return prepared;
  }

  #bind(names: readonly string[], values: NamedValues | undefined): unknown[] {
    return names.map((name) => values?.[name] ?? this.#constants[name] ?? null);
  }
}

/** Selects all rows of `query` as one JSON text. A client takes longer to make a row than SQLite takes to find it. */
export function selectAsJson(columns: string, query: string): string {
  return `SELECT CAST(json_group_array(json_array(${columns})) AS BLOB) FROM (${query})`;
}

/** The first and the last of these positions, if they go up one by one. SQLite finds a range much faster than a list. */
export function toRange(positions: readonly number[]): { first: number; last: number } | undefined {
  const first = positions[0];
  if (first === undefined || positions.some((position, index) => position !== first + index)) return undefined;
  return { first, last: positions.at(-1)! };
}

/** One view for the BLOBs of all clients. NULL gives an empty one. */
export function toUint8Array(bytes: Bytes | null): Uint8Array {
  return ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes ?? new ArrayBuffer(0));
}

/** Finds out what a client supports: whether `probe` returns something truthy, and does not throw. */
export function succeeds(probe: () => unknown): boolean {
  try {
    return Boolean(probe());
  } catch {
    return false;
  }
}
