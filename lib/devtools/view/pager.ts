import { setText, type Create } from './dom.js';
import { countText, pluralText } from './formats.js';

/** Limits how many items of a list are in the page. Its button raises the limit. */
export class Pager {
  readonly moreButton: HTMLButtonElement;
  shownLimit: number;
  readonly #pageSize: number;
  readonly #noun: string;

  constructor(create: Create, pageSize: number, noun: string, onMore: () => void) {
    this.shownLimit = this.#pageSize = pageSize;
    this.#noun = noun;
    this.moreButton = create('button.more');
    this.moreButton.hidden = true;
    this.moreButton.addEventListener('click', () => {
      this.shownLimit += pageSize;
      onMore();
    });
  }

  showFirstPage(): void {
    this.shownLimit = this.#pageSize;
  }

  renderFor(itemCount: number): void {
    const rest = itemCount - this.shownLimit;
    this.moreButton.hidden = rest <= 0;
    if (rest > 0)
      setText(
        this.moreButton,
        `Show ${countText(Math.min(rest, this.#pageSize))} of ${pluralText(rest, `more ${this.#noun}`)}`,
      );
  }
}
