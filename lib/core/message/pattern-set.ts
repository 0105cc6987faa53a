/** One level of the patterns that begin alike. */
class Level {
  readonly children = new Map<string, Level>();
  /** The pattern that ends here. */
  pattern: string | undefined = undefined;
  /** The last step of a search that reached it. */
  reachedIn = 0;

  constructor(
    readonly text: string,
    readonly parent?: Level,
  ) {}
}

/** Finds the patterns that a name fits, in a time that does not grow with those that it does not fit. */
export class PatternSet {
  readonly #root = new Level('');
  #step = 0;

  get isEmpty(): boolean {
    return this.#root.children.size === 0;
  }

  add(pattern: string): void {
    this.#lastLevelOf(pattern).pattern = pattern;
  }

  delete(pattern: string): void {
    let level = this.#lastLevelOf(pattern);
    level.pattern = undefined;
    for (; level.parent && level.pattern === undefined && level.children.size === 0; level = level.parent) {
      level.parent.children.delete(level.text);
    }
  }

  /** Follows all branches that fit side by side, so no `**` makes it back up. */
  matching(name: string): string[] {
    if (this.isEmpty) return [];
    let reached: Level[] = [];
    this.#step++;
    this.#reach(this.#root, reached);
    for (const text of name.split('.')) {
      const before = reached;
      reached = [];
      this.#step++;
      for (const level of before) {
        if (level.text === '**') this.#reach(level, reached);
        this.#reach(level.children.get(text), reached);
        this.#reach(level.children.get('*'), reached);
      }
    }
    return reached.map(({ pattern }) => pattern).filter((pattern) => pattern !== undefined);
  }

  /** A `**` may stand for no level, so it is reached together with the level before it. */
  #reach(first: Level | undefined, reached: Level[]): void {
    for (let level = first; level && level.reachedIn !== this.#step; level = level.children.get('**')) {
      level.reachedIn = this.#step;
      reached.push(level);
    }
  }

  #lastLevelOf(pattern: string): Level {
    let level = this.#root;
    for (const text of pattern.split('.')) {
      if (!level.children.has(text)) level.children.set(text, new Level(text, level));
      level = level.children.get(text)!;
    }
    return level;
  }
}
