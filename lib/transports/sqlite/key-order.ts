// Keeps the messages of one key in order, among all processes. Of a key's claims, one is active: held, postponed or due.
// The others are blocked. When the active claim is deleted, a trigger unblocks the first of the others.
import { keyOf, limitBytes, readEnvelopes, readSizes } from './envelopes.js';
import { BLOCKED, NO_HOLDER, OF_CONSUMER, UNBLOCKED } from './schema.js';
import { ENVELOPE_SIZE, selectAsJson, type Statements } from './statements.js';

/** A message's position, and its key in JSON. */
export type KeyedPosition = readonly [position: number, key: string];

const PAGE_BYTES = 4_000_000;

const SQL = {
  active: selectAsJson(
    'key, position',
    `SELECT value AS key, (
       SELECT position FROM claim_details INDEXED BY claim_details_by_key CROSS JOIN claims USING (topic, consumer, position)
       WHERE ${OF_CONSUMER} AND claim_details.key = value AND expires <> ${BLOCKED} ORDER BY position LIMIT 1
     ) AS position FROM json_each(:keys)`,
  ),
  record: `INSERT INTO claim_details
           SELECT :topic, :consumer, json_extract(value, '$[0]'), json_extract(value, '$[1]'), NULL FROM json_each(:entries)
           WHERE true ON CONFLICT (topic, consumer, position) DO UPDATE SET key = excluded.key`,
  unrecorded: selectAsJson(
    'position, size',
    `SELECT position, ${ENVELOPE_SIZE} AS size FROM claims CROSS JOIN messages USING (topic, position)
     WHERE ${OF_CONSUMER} AND position > :after AND holder NOT GLOB '${NO_HOLDER}*'
       AND NOT EXISTS (SELECT 1 FROM claim_details WHERE ${OF_CONSUMER} AND position = claims.position)
     ORDER BY claims.position LIMIT 256`,
  ),
  dateUnblocked: `UPDATE claims SET expires = :now WHERE ${OF_CONSUMER} AND expires = ${UNBLOCKED}`,
};

/** The position of the active claim, for each of these keys that has one. */
export function findActiveClaims(statements: Statements, keys: readonly (string | undefined)[]): Map<string, number> {
  const distinct = new Set(keys);
  distinct.delete(undefined);
  if (distinct.size === 0) return new Map();
  const rows = statements.tuples(SQL.active, { keys: JSON.stringify([...distinct]) }) as [string, number | null][];
  return new Map(rows.filter(([, position]) => position !== null) as [string, number][]);
}

/** Stores the keys of claims. */
export function recordKeys(statements: Statements, entries: readonly KeyedPosition[]): void {
  if (entries.length > 0) statements.run(SQL.record, { entries: JSON.stringify(entries) });
}

/**
 * Stores the keys of the claims that were made outside queue mode, so that later messages wait for those too.
 * A claim with no holder, such as a redriven one, must not become active here. Its key is stored when it is picked.
 */
export function recordMissingKeys(statements: Statements): void {
  for (let after = 0; ;) {
    const page = limitBytes(readSizes(statements, SQL.unrecorded, { after }), PAGE_BYTES);
    if (page.length === 0) return;
    const keys = readEnvelopes(statements, page).map(keyOf);
    recordKeys(
      statements,
      keys.flatMap((key, index): KeyedPosition[] => (key === undefined ? [] : [[page[index]!.position, key]])),
    );
    after = page.at(-1)!.position;
  }
}

/** Puts the claims that the trigger has unblocked behind those that were due before, so that no busy key starves them. */
export function queueUnblockedClaims(statements: Statements, now: number): void {
  statements.run(SQL.dateUnblocked, { now });
}
