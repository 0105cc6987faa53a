// Most broadcasts have no option but `to`, and go to handlers that simply return. The loops here do no more than
// that needs. At the handler where anything else happens, they hand the message over to the general loop.
import { isThenable, NO_OPTIONS } from '../base/checks.js';
import type { Id } from '../base/types.js';
import { Unhandled } from '../message/system-messages.js';
import type { Binding } from '../subscribers/binding.js';
import type { CachedRoute } from '../subscribers/routing/cached-route.js';
import type { HandlerSpec, Method } from '../subscribers/handler-spec.js';
import { NO_PAIRS, type Pairs } from '../subscribers/routing/plain-calls.js';
import { EMPTY_ROUTE, RouteOfMessage, type Routes } from '../subscribers/routing/routes.js';
import { currentTurn, openTurn } from '../subscribers/turns.js';
import type { PayloadCall } from '../subscribers/wrappers.js';
import { deliveryOf, HandlerContext, type DeliveryMaker } from './context.js';
import { Delivery, NO_ERRORS, type DeliveryChannel } from './delivery.js';
import { callHandlers, countResult } from './general-path.js';
import type { Dispatcher, PlainRun } from './dispatcher.js';
import { recordFailure } from './failures.js';
import type { Receipt } from './types.js';

/** What has become of the handler at which a plain loop stops. */
type Stop = { readonly notCalled: true } | { readonly result: unknown } | { readonly error: unknown };

const NOT_CALLED: Stop = { notCalled: true };

/**
 * The plain path of one public channel.
 *
 * Its members are not #private, which V8 checks at each use. And `send`, with all that it calls, is just short
 * enough for V8 to inline into a sender, which saves a sixth of the time. Run the `burst` benchmarks after a change.
 */
export class PlainPath implements DeliveryMaker, PlainRun {
  /** Whether the channel is public and open, with no middleware, observer, bridge or monitor. */
  isEnabled = false;
  private readonly routes: Routes;
  private usedInTurn = 0;
  /** The number of the running broadcast, or of the next. A handler may keep its context, and use it much later. */
  private serial = 0;
  /** Twice the index of the running handler, which is its place in an array of pairs. */
  private position = 0;
  /** The running broadcast's delivery, or a stand-in for it, once something has asked for one. */
  private delivery: Delivery | undefined = undefined;

  constructor(
    readonly channel: DeliveryChannel,
    private readonly dispatcher: Dispatcher,
  ) {
    this.routes = channel.registry.routes;
  }

  /** Whether it can take `message` now. A nested broadcast goes the general way. */
  takes(message: unknown): boolean {
    return this.isEnabled === true && this.dispatcher.running === undefined && message != null;
  }

  send(message: unknown): Receipt {
    const route = this.routes.of(message);
    if (route.isAllPinned !== true) return this.sendUnpinned(message, route);
    return this.deliver(message, route.bindings, route.pinned, NO_PAIRS);
  }

  sendTo(id: Id, message: unknown): Receipt {
    const bindings = this.channel.registry.bindingsOf(id, this.routes.routedKeyOf(message));
    // Nothing would cut these pairs short if a handler left. So there is one at most, and the general loop calls the rest.
    const first = bindings.length > 0 ? bindings[0] : undefined;
    const pinned = first !== undefined && first.pinIfPlain() ? [first.method, first.target] : NO_PAIRS;
    return this.deliver(message, bindings, pinned, NO_PAIRS);
  }

  /**
   * The cause of what a running handler sends without its context. A stand-in does for that, as it only has to
   * share the flow. So the path need not hold the broadcast, which would cost V8 a write barrier each time.
   */
  asCause(): Delivery {
    return (this.delivery ??= new Delivery(this.channel, undefined, EMPTY_ROUTE, NO_OPTIONS, undefined, undefined));
  }

  makeDelivery(message: unknown, bindings: readonly Binding[], serial: number): Delivery {
    const isRunning = serial === this.serial;
    const route = new RouteOfMessage(message, bindings);
    const delivery = new Delivery(
      this.channel,
      message,
      route,
      NO_OPTIONS,
      undefined,
      isRunning ? this.delivery : undefined,
    );
    delivery.index = delivery.delivered = isRunning ? this.position / 2 : bindings.length - 1;
    if (isRunning) this.delivery = delivery;
    return delivery;
  }

  /** Pinning, and unpinning when the turn ends, pays only from the second message of a turn. */
  private sendUnpinned(message: unknown, route: CachedRoute): Receipt {
    const bindings = route.use();
    if (this.usedInTurn === currentTurn) {
      route.pinMore();
      return this.deliver(message, bindings, bindings === route.bindings ? route.pinned : NO_PAIRS, NO_PAIRS);
    }
    this.usedInTurn = currentTurn;
    route.listMore();
    if (route.listsMethod) openTurn();
    if (route.listsWeakSubscriber) this.channel.registry.activity.noteTurn();
    return this.deliver(message, bindings, NO_PAIRS, route.listed);
  }

  private deliver(message: unknown, bindings: readonly Binding[], pinned: Pairs, listed: Pairs): Receipt {
    const count = bindings.length;
    const context = new HandlerContext(this, undefined, message, bindings, this.serial);
    let stop: Stop | undefined;
    this.dispatcher.running = this;
    try {
      let at = (this.position = 0);
      for (; at < pinned.length; this.position = at += 2) {
        const method = pinned[at] as Method | undefined;
        const target = pinned[at + 1];
        const result: unknown =
          method === undefined
            ? (target as PayloadCall).make(message)
            : Reflect.apply(method, target, [message, context]);
        if (this.delivery === undefined && (result === undefined || !isThenable(result))) continue;
        stop = { result };
        break;
      }
      if (at === 0 || at < 2 * count) stop ??= this.callListed(message, bindings, listed, context);
    } catch (error) {
      stop = { error };
    }
    this.dispatcher.running = undefined;
    if (stop !== undefined) return this.handOver(context, stop);
    this.serial++;
    return { status: 'done', delivered: count, failed: 0, errors: NO_ERRORS };
  }

  private callListed(
    message: unknown,
    bindings: readonly Binding[],
    listed: Pairs,
    context: HandlerContext,
  ): Stop | undefined {
    if (bindings.length === 0) return this.routes.names(Unhandled.prototype) ? NOT_CALLED : undefined;
    for (let at = 0; at < listed.length; this.position = at += 2) {
      const spec = listed[at] as HandlerSpec;
      const ref = listed[at + 1] as WeakRef<object> | undefined;
      const target = ref === undefined ? bindings[at >> 1]!.subscriber.target() : ref.deref();
      // Another subscriber of its class may have shown the handler to be async.
      if (target === undefined || spec.isPlain !== true) return NOT_CALLED;
      const result: unknown = Reflect.apply(spec.methodOf(target), target, [message, context]);
      if (this.delivery !== undefined || (result !== undefined && isThenable(result))) return { result };
    }
    return this.position < 2 * bindings.length ? NOT_CALLED : undefined;
  }

  private handOver(context: HandlerContext, stop: Stop): Receipt {
    const delivery = deliveryOf(context);
    this.delivery = undefined;
    this.serial++;
    return this.dispatcher.send(delivery, () => goOnAfter(delivery, stop));
  }
}

function goOnAfter(delivery: Delivery, stop: Stop): void {
  const { index, route } = delivery;
  if ('notCalled' in stop) return callHandlers(delivery, index);
  const binding = route.bindings[index]!;
  if ('error' in stop) recordFailure(delivery, stop.error, binding);
  try {
    if ('result' in stop) countResult(binding, delivery, stop.result);
  } catch (error) {
    // Reading a result's `then` can throw, as it does on a revoked proxy.
    recordFailure(delivery, error, binding);
  }
  callHandlers(delivery, index + 1);
}
