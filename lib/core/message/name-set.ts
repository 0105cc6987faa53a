import { MultiMap } from '../base/collections/multi-map.js';
import { isPattern, matches } from './pattern.js';

/** Finds the names that fit a pattern. It tries only those that have the pattern's rarest level. */
export class NameSet {
  readonly #names = new Set<string>();
  /** Made when a pattern is first asked for. */
  #byLevel: MultiMap<string, string> | undefined;

  add(name: string): void {
    this.#names.add(name);
    if (this.#byLevel) for (const level of name.split('.')) this.#byLevel.add(level, name);
  }

  delete(name: string): void {
    this.#names.delete(name);
    if (this.#byLevel) for (const level of name.split('.')) this.#byLevel.delete(level, name);
  }

  /** In the order added. */
  matching(pattern: string): string[] {
    if (!isPattern(pattern)) return this.#names.has(pattern) ? [pattern] : [];
    if (!this.#byLevel) {
      this.#byLevel = new MultiMap();
      for (const name of this.#names) this.add(name);
    }
    let fewest: ReadonlySet<string> = this.#names;
    for (const level of pattern.split('.')) {
      if (!isPattern(level) && this.#byLevel.get(level).size < fewest.size) fewest = this.#byLevel.get(level);
    }
    return [...fewest].filter((name) => matches(pattern, name));
  }
}
