import { MessageFilter, OUTCOME_CHOICES } from '../recording/message-filter.js';
import type { MessageLog } from '../recording/message-log.js';
import type { MessageRecord } from '../recording/message-record.js';
import { setChildren, setText, type Create } from './dom.js';
import { countText, pluralText } from './formats.js';
import { MessageRow } from './message-row.js';
import { Pager } from './pager.js';

const ROWS_PER_PAGE = 50;

/** The log, newest first, with its controls. It stands still while the user reads it, and the recording goes on. */
export class LogView {
  readonly rootElement: HTMLElement;
  readonly #create: Create;
  readonly #log: MessageLog;
  readonly #filterInput: HTMLInputElement;
  readonly #outcomeSelect: HTMLSelectElement;
  readonly #pauseButton: HTMLButtonElement;
  readonly #statusLine: HTMLElement;
  readonly #scroller: HTMLElement;
  readonly #list: HTMLElement;
  readonly #pager: Pager;
  #rows = new Map<MessageRecord, MessageRow>();
  /** What the log had when the view last followed it, and its `addedCount` then. */
  #records: readonly MessageRecord[] = [];
  #addedCount = 0;
  #matchCount = 0;
  #isPaused = false;
  #isPressed = false;
  #hasKeyboardFocus = false;

  constructor(create: Create, log: MessageLog) {
    this.#create = create;
    this.#log = log;
    this.#filterInput = create('input');
    this.#filterInput.type = 'search';
    this.#filterInput.placeholder = 'Filter: word -word';
    this.#filterInput.spellcheck = false;
    this.#filterInput.setAttribute('aria-label', 'Filter messages');
    this.#outcomeSelect = create('select', ...OUTCOME_CHOICES.map((choice) => create('option', choice)));
    this.#outcomeSelect.setAttribute('aria-label', 'Outcomes to show');
    this.#pauseButton = create('button.pause');
    const clearButton = create('button', 'Clear');
    clearButton.addEventListener('click', () => this.#clear());
    this.#statusLine = create('p.log-status');
    this.#list = create('div');
    this.#pager = new Pager(create, ROWS_PER_PAGE, 'message', () => this.#showMore());
    this.#scroller = create('div.message-list', this.#list, this.#pager.moreButton);
    this.#scroller.tabIndex = -1;
    this.rootElement = create(
      'section.log',
      create(
        'div.controls',
        create('h2', 'Messages'),
        this.#filterInput,
        this.#outcomeSelect,
        this.#pauseButton,
        clearButton,
      ),
      this.#statusLine,
      this.#scroller,
    );
    this.rootElement.setAttribute('aria-label', 'Messages');
    this.#listenToControls();
    this.#listenToList();
  }

  render(): void {
    const needsResume = this.#needsResume();
    const isHeld = needsResume || this.#hasKeyboardFocus;
    if (!isHeld && !this.#isPressed) this.#followLog();
    for (const row of this.#rows.values()) row.render();
    const newer = this.#log.addedCount - this.#addedCount;
    const pausedText = newer > 0 ? `Paused, with ${countText(newer)} newer. ` : 'Paused. ';
    setText(this.#pauseButton, needsResume ? 'Resume' : 'Pause');
    setText(this.#statusLine, (isHeld ? pausedText : '') + this.#contentText());
    this.#statusLine.classList.toggle('paused', isHeld);
  }

  #listenToControls(): void {
    this.#filterInput.addEventListener('input', () => this.#applyFilter());
    this.#outcomeSelect.addEventListener('input', () => this.#applyFilter());
    this.#pauseButton.addEventListener('click', () => (this.#needsResume() ? this.#resume() : this.#pause()));
    // Outside the shadow root nobody can tell that a key went to a text field, so the app would take it for a shortcut.
    for (const name of ['keydown', 'keypress', 'keyup'] as const) {
      this.#filterInput.addEventListener(name, (event) => event.key.length === 1 && event.stopPropagation());
    }
  }

  #listenToList(): void {
    const list = this.#list;
    // A row that was replaced between the press and the release would get no click.
    list.addEventListener('pointerdown', () => {
      this.#isPressed = true;
      this.#hasKeyboardFocus = false;
    });
    for (const name of ['click', 'pointercancel', 'pointerleave'])
      list.addEventListener(name, () => (this.#isPressed = false));
    list.addEventListener(
      'focusin',
      () => (this.#hasKeyboardFocus = this.#focusedRow()?.summaryElement.matches(':focus-visible') ?? false),
    );
    list.addEventListener('focusout', () => (this.#hasKeyboardFocus = false));
    list.addEventListener('toggle', () => this.render(), true);
    this.#scroller.addEventListener('keydown', (event) => this.#moveFocus(event));
  }

  /** The keyboard's focus holds the rows too, but that ends before the button can be pressed. */
  #needsResume(): boolean {
    if (this.#isPaused || this.#scroller.scrollTop > 0) return true;
    return [...this.#rows.values()].some(({ rootElement }) => rootElement.open);
  }

  #followLog(): void {
    this.#records = this.#log.allRecords();
    this.#addedCount = this.#log.addedCount;
    this.#showRecords();
  }

  #showRecords(): void {
    const filter = this.#log.activeFilter;
    const matches = this.#records.filter((record) => filter.picks(record));
    const focused = this.#focusedRow();
    const rows = new Map<MessageRecord, MessageRow>();
    for (const record of matches.slice(-this.#pager.shownLimit).reverse()) {
      rows.set(record, this.#rows.get(record) ?? new MessageRow(this.#create, record));
    }
    this.#rows = rows;
    this.#matchCount = matches.length;
    setChildren(
      this.#list,
      [...rows.values()].map(({ rootElement }) => rootElement),
    );
    this.#pager.renderFor(matches.length);
    if (focused && !focused.rootElement.isConnected) this.#scroller.focus({ preventScroll: true });
    // Only one row is a tab stop, so that Tab leaves the list. The arrow keys lead to the others.
    for (const [index, { summaryElement }] of [...rows.values()].entries()) {
      const tabIndex = index === 0 ? 0 : -1;
      if (summaryElement.tabIndex !== tabIndex) summaryElement.tabIndex = tabIndex;
    }
  }

  #contentText(): string {
    const count = this.#records.length;
    if (count === 0) return 'The log is empty.';
    const all = `${pluralText(count, 'message')} in the log`;
    return this.#matchCount === count
      ? `${all}, newest first.`
      : `The filter matches ${countText(this.#matchCount)} of ${all}.`;
  }

  #focusedRow(): MessageRow | undefined {
    const { activeElement } = this.#list.getRootNode() as ShadowRoot;
    return [...this.#rows.values()].find(({ summaryElement }) => summaryElement === activeElement);
  }

  #moveFocus(event: KeyboardEvent): void {
    const rows = [...this.#rows.values()];
    const at = rows.indexOf(this.#focusedRow()!);
    const places = new Map([
      ['ArrowDown', at + 1],
      ['ArrowUp', at - 1],
      ['Home', 0],
      ['End', rows.length - 1],
    ]);
    const row = rows[places.get(event.key) ?? -1];
    if (!row) return;
    event.preventDefault();
    row.summaryElement.focus();
  }

  #applyFilter(): void {
    this.#log.activeFilter = new MessageFilter(
      this.#filterInput.value,
      OUTCOME_CHOICES[this.#outcomeSelect.selectedIndex],
    );
    this.#pager.showFirstPage();
    // The user is looking through the rows that are held, so those must not go when the list gets shorter.
    this.#isPaused = this.#needsResume();
    this.#showRecords();
    this.render();
  }

  #showMore(): void {
    const firstNew = this.#rows.size;
    this.#showRecords();
    this.#pause();
    [...this.#rows.values()][firstNew]?.summaryElement.focus();
  }

  #pause(): void {
    this.#isPaused = true;
    this.render();
  }

  #resume(): void {
    this.#isPaused = this.#hasKeyboardFocus = false;
    for (const { rootElement } of this.#rows.values()) rootElement.open = false;
    this.#scroller.scrollTop = 0;
    this.#pager.showFirstPage();
    this.render();
  }

  #clear(): void {
    this.#log.removeRecords();
    this.#followLog();
    this.render();
  }
}
