import type { Recorder } from '../recording/recorder.js';
import { setText, type Create } from './dom.js';
import { countText, loadText } from './formats.js';

/** The counts of all messages, and the pool's load. */
export class Overview {
  readonly rootElement: HTMLElement;
  readonly #recorder: Recorder;
  readonly #counts: readonly HTMLElement[];
  readonly #poolText: HTMLElement;
  readonly #poolMeter: HTMLMeterElement;

  constructor(create: Create, recorder: Recorder) {
    this.#recorder = recorder;
    this.#counts = [create('dd.sent'), create('dd.failed'), create('dd.unhandled'), create('dd.unfinished')];
    this.#poolText = create('span.pool-text');
    this.#poolMeter = create('meter');
    this.#poolMeter.setAttribute('aria-label', 'Slots in use');
    this.#counts[0]!.title = 'The sends of the app. The log also has rows for replays and system messages.';
    const terms = ['Sent', 'Failed', 'Unhandled', 'Unfinished'];
    this.rootElement = create(
      'dl.overview',
      ...terms.map((term, index) => create('div', create('dt', term), this.#counts[index]!)),
      create('div.pool', create('dt', 'Pool'), create('dd', this.#poolMeter, this.#poolText)),
    );
  }

  render(): void {
    const { sentCount, failedCount, unhandledCount, unfinishedCount } = this.#recorder.totalCounts;
    for (const [index, count] of [sentCount, failedCount, unhandledCount, unfinishedCount].entries()) {
      setText(this.#counts[index]!, countText(count));
      this.#counts[index]!.classList.toggle('nonzero', count > 0);
    }
    const { engine } = this.#recorder;
    const { accepting, waiting } = engine.inspectPool();
    const load = loadText(engine.slots, waiting);
    setText(this.#poolText, accepting ? load : `${load}, shut down`);
    const share = engine.slots.leases.length / engine.slots.capacity;
    if (this.#poolMeter.value !== share) this.#poolMeter.value = share;
  }
}
