import { takes, type HandlerSpec, type Method } from './handler.js';
import type { Kind } from './kind.js';
import type { Subscriber } from './subscriber.js';

const resolved = Promise.resolve();
let made = 0;
let pinned: Binding | undefined;

/** One handler of one subscriber: what a route is made of. */
export class Binding {
  /** Its place in the order of subscription. */
  readonly order: number = made++;
  /** The subscriber's next handler. */
  next: Binding | undefined;
  /** The subscriber and its function, while pinned. */
  target: object | undefined;
  method: Method | undefined;
  nextPinned: Binding | undefined;

  constructor(
    readonly subscriber: Subscriber,
    readonly spec: HandlerSpec,
  ) {}

  /** Whether it runs for messages of `kind`. Of several declarations on one method, the last that fits does. */
  takes(kind: Kind): boolean {
    for (let later = this.next; later; later = later.next) {
      if (later.spec.identity === this.spec.identity && takes(later.spec, kind)) return false;
    }
    return takes(this.spec, kind);
  }

  /**
   * Sets `target` and `method`. Returns false if the subscriber is gone.
   *
   * `deref()` costs several handler calls, and the language keeps its result alive to the end of the turn anyway.
   * So a weak subscriber stays pinned until a microtask lets it go, and a burst pays for one `deref()`.
   */
  pin(): boolean {
    const target = this.subscriber.target();
    if (target === undefined) return false;
    this.method = this.spec.methodOf(target);
    if (this.target === undefined && this.subscriber.weak) {
      if (pinned === undefined) void resolved.then(unpinAll);
      this.nextPinned = pinned;
      // eslint-disable-next-line @typescript-eslint/no-this-alias -- the head of a linked list
      pinned = this;
    }
    this.target = target;
    return true;
  }

  unpin(): void {
    this.target = this.method = undefined;
  }
}

function unpinAll(): void {
  let binding = pinned;
  pinned = undefined;
  while (binding !== undefined) {
    const next: Binding | undefined = binding.nextPinned;
    binding.nextPinned = undefined;
    binding.unpin();
    binding = next;
  }
}
