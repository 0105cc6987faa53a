const SHOWN_MS = 6000;

/** A line of text that clears itself. */
export class Notice {
  #timer: number | undefined;

  constructor(private readonly line: HTMLElement) {}

  show(text: string): void {
    this.clear();
    this.line.textContent = text;
    this.#timer = window.setTimeout(() => this.clear(), SHOWN_MS);
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.line.textContent = '';
  }
}
