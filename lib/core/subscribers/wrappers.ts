// Handlers of the bus's own making that stand for a function of the user's, as those of `latest` and of the emitter do.

/** A handler's function. What its context is, this folder does not know. */
export type Method = (this: unknown, message: unknown, context: object) => unknown;

const WRAPPED = Symbol.for('broadcast-center.wrapped');
const PAYLOAD_THIS = Symbol();

type Wrapper = { [WRAPPED]?: Method; [PAYLOAD_THIS]?: object | null } | undefined;

/** Returns `wrapper`, which now goes by the name of `inner`, and counts as async if that is. */
export function wrapping<T extends object>(inner: object, wrapper: T): T {
  (wrapper as Wrapper)![WRAPPED] = inner as Method;
  return wrapper;
}

/** The user's function that `method` stands for. */
export function unwrapped(method: Method): Method {
  const inner = (method as Wrapper)?.[WRAPPED];
  return inner === undefined ? method : unwrapped(inner);
}

/** A handler that calls `listener` with the `payload` of each message alone, and with `self`, if given, as its `this`. */
export function passingPayload(listener: (payload: never) => unknown, self: object | undefined): Method {
  const wrapper = wrapping<Method>(listener, function (message) {
    return Reflect.apply(listener, self ?? this, [(message as { payload?: unknown }).payload]);
  });
  (wrapper as Wrapper)![PAYLOAD_THIS] = self ?? null;
  return wrapper;
}

/**
 * What such a handler does, as an object. V8 cannot inline a handler into the loop that calls it, but it can inline
 * this method. That saves a call for each listener, which is a third of its time in a burst.
 */
export class PayloadCall {
  private constructor(
    private readonly listener: Method,
    private readonly self: object,
  ) {}

  /** Returns `undefined` unless `passingPayload` has made `method`. */
  static of(method: Method, target: object): PayloadCall | undefined {
    const self = (method as Wrapper)?.[PAYLOAD_THIS];
    return self === undefined ? undefined : new PayloadCall((method as Wrapper)![WRAPPED]!, self ?? target);
  }

  make(message: unknown): unknown {
    return Reflect.apply(this.listener, this.self, [(message as { payload?: unknown }).payload]);
  }
}
