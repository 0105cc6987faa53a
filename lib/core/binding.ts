import { takes, type HandlerSpec, type Method } from './handler.js';
import type { Kind } from './kind.js';
import { beforeTurnEnds, now } from './platform.js';
import type { Subscriber } from './subscriber.js';

let made = 0;
let pinned: Binding[] = [];
let turnBegan = 0;

/** One handler of one subscriber: what a route is made of. */
export class Binding {
  /** Its place in the order of subscription. */
  readonly order: number = made++;
  /** The subscriber's next handler. */
  next: Binding | undefined = undefined;
  /** The subscriber and its function, while pinned. */
  target: object | undefined = undefined;
  method: Method | undefined = undefined;
  /** Whether nothing stands between a message and the call. */
  plain: boolean;

  constructor(
    readonly subscriber: Subscriber,
    readonly spec: HandlerSpec,
  ) {
    this.plain = spec.plain;
  }

  /** Whether it runs for messages of `kind`. Of several declarations on one method, the last that fits does. */
  takes(kind: Kind): boolean {
    for (let later = this.next; later; later = later.next) {
      if (later.spec.identity === this.spec.identity && takes(later.spec, kind)) return false;
    }
    return takes(this.spec, kind) && (this.subscriber.guard?.receives(kind) ?? true);
  }

  /**
   * Sets `target` and `method`. Returns false if the subscriber is gone.
   *
   * `deref()` costs several handler calls, and the language keeps its result alive to the end of the turn anyway.
   * So a weak subscriber stays pinned until then, and a burst pays for one `deref()`.
   */
  pin(): boolean {
    const target = this.subscriber.target();
    if (target === undefined) return false;
    const { wrap } = this.subscriber.registry;
    this.method = wrap === undefined ? methodOf(this.spec, target) : wrap(methodOf(this.spec, target), this);
    if (this.target === undefined && this.subscriber.weak) notePinned(this);
    this.target = target;
    return true;
  }

  unpin(): void {
    this.target = this.method = undefined;
  }
}

function methodOf(spec: HandlerSpec, target: object): Method {
  try {
    return spec.methodOf(target);
  } catch (error) {
    // A getter that throws is a failure of this handler, not of the broadcast.
    return () => {
      throw error;
    };
  }
}

function notePinned(binding: Binding): void {
  if (pinned.push(binding) === 1) {
    turnBegan = now();
    beforeTurnEnds(unpinAll);
  }
  const { registry } = binding.subscriber;
  if (registry.usedAt === turnBegan) return;
  registry.usedBefore = registry.usedAt;
  registry.usedAt = turnBegan;
}

function unpinAll(): void {
  for (const binding of pinned) binding.unpin();
  pinned = [];
}
