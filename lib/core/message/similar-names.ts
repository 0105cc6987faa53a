import { PatternSet } from './pattern-set.js';

/** How many names are remembered. A long name counts as several. */
const MAX_NAMES = 16_384;
const LETTERS_PER_NAME = 64;
/** When it is full, it starts again after so many misses. Till then the names that it has go on being hits. */
const MAX_MISSES = 4 * MAX_NAMES;

/** A set of patterns that also knows which names fit the same ones. Such names can share a route. */
export class SimilarNames extends PatternSet {
  readonly #standIns = new Map<string, string | null>();
  readonly #firstByPatterns = new Map<string, string>();
  #size = 0;
  #misses = 0;

  override add(pattern: string): void {
    super.add(pattern);
    this.#forgetNames();
  }

  override delete(pattern: string): void {
    super.delete(pattern);
    this.#forgetNames();
  }

  /** The first name that was seen to fit the same patterns as `name`, or `undefined` if that fits none. */
  standInFor(name: string): string | undefined {
    if (this.isEmpty) return undefined;
    const known = this.#standIns.get(name);
    return (known === undefined ? this.#findStandIn(name) : known) ?? undefined;
  }

  /** `name` has got handlers of its own, so it can stand for no other. */
  exclude(name: string): void {
    if (this.#standIns.get(name) === name) this.#forgetNames();
  }

  #findStandIn(name: string): string | null {
    if (this.#size >= MAX_NAMES && ++this.#misses >= MAX_MISSES) this.#forgetNames();
    const patterns = this.matching(name);
    // No pattern has an empty level.
    const signature = patterns.join('..');
    const standIn = patterns.length === 0 ? null : (this.#firstByPatterns.get(signature) ?? name);
    if (this.#size >= MAX_NAMES) return standIn;
    this.#size += 1 + Math.floor((name.length + (standIn === name ? signature.length : 0)) / LETTERS_PER_NAME);
    this.#standIns.set(name, standIn);
    if (standIn === name) this.#firstByPatterns.set(signature, name);
    return standIn;
  }

  #forgetNames(): void {
    if (this.#size === 0) return;
    this.#standIns.clear();
    this.#firstByPatterns.clear();
    this.#size = this.#misses = 0;
  }
}
