import type { Subscribable } from '../../channels/types.js';
import { aFunction, anObject, check, describe, isObject, type Rule } from '../core/base/checks.js';
import { InvalidArgumentError } from '../core/base/errors.js';
import { isPattern } from '../core/message/pattern.js';
import type { OnOptions } from '../core/subscribers/types.js';
import { stableProxyOf } from '../core/subscribers/vue-proxies.js';
import { passingPayload, unwrapped, wrapping, type Method } from '../core/subscribers/wrappers.js';
import { ListenerTable, Registration, type Listener } from './listener-table.js';
import { anEventName, nameOfEvent, patternAround, typeOfSymbol, type Event } from './names.js';
import type { EventName, ListenerOptions } from './types.js';

/** Stands in the table for the listeners of `onAny`. */
export const ANY_EVENT = Symbol('any event');

/** Whether it is an object literal, of any realm. */
export function isLiteral(value: unknown): boolean {
  const prototype = isObject(value) && Reflect.getPrototypeOf(value);
  return prototype === null || (prototype && Reflect.getPrototypeOf(prototype) === null);
}

export const ONCE: ListenerOptions = { once: true };

const someOptions: Rule = [
  'an object of options. For a `this`, bind the listener, or pass { tiedTo } to have it go with that object',
  isLiteral,
];

const NEEDS_CONTEXT =
  'Expected a listener, got a handler of latest(), which needs a context. Use channel.on(name, latest(ms, ({ payload }) => …)).';

export function checkListener(name: EventName, listener: Listener): void {
  // Tested here first: `check` serves so many rules that V8 cannot inline them.
  if (typeof name !== 'string') check('name', name, anEventName);
  if (typeof listener !== 'function') check('listener', listener, aFunction);
}

/** The object that these options tie a listener to. */
export function tieOf(options: { tiedTo?: object }): object | undefined {
  const { tiedTo } = check('the third argument', options, someOptions);
  return tiedTo === undefined ? undefined : stableProxyOf(check('options.tiedTo', tiedTo, anObject));
}

/** The listeners of one emitter. Each is a subscription on the channel. */
export class Listeners {
  readonly table = new ListenerTable();
  /** 0 stands for no limit. */
  warnAbove = 0;
  private hasWarned = false;

  /** `emitter` is `this` in the listeners that are not tied to an object. */
  constructor(
    private readonly channel: Subscribable<Event>,
    private readonly emitter: object,
  ) {}

  add(name: EventName, listener: Listener, options: ListenerOptions<never> | undefined): void {
    checkListener(name, listener);
    if (unwrapped(listener as Method) !== listener) throw new InvalidArgumentError(NEEDS_CONTEXT);
    if (options !== undefined && options !== ONCE) check('the third argument', options, someOptions);
    const self = options?.tiedTo ? undefined : this.emitter;
    if (name === ANY_EVENT) return this.subscribe(name, listener, '**', anyEventHandler(listener, self), options);
    const type = typeof name === 'string' ? name : typeOfSymbol(name);
    // A listener gets one argument: `events.once` and RxJS would pass a context on as part of the event.
    const handler = passingPayload(listener, self);
    // `events.once` and `events.on` listen for 'error' too. A port is refused a type that it was not granted, but no pattern.
    if (!isPattern(type) && (type !== 'error' || 'state' in this.channel))
      return this.subscribe(name, listener, type, handler, options);
    this.subscribe(name, listener, patternAround(type), handler, options, type);
  }

  /** The options of a listener that is to run before all others of its event. */
  asFirst(name: EventName, options: ListenerOptions<never> | undefined): ListenerOptions<never> {
    const highest = Math.max(0, this.table.of(name)[0]?.priority ?? 0);
    return withOptions(options, { priority: options?.priority ?? highest + 1 });
  }

  private subscribe(
    name: EventName,
    listener: Listener,
    type: string,
    handler: Method,
    given: ListenerOptions<never> | undefined,
    onlyType?: string,
  ): void {
    const options = (given?.filter ?? onlyType) === undefined ? given : withFilter(given, onlyType);
    const canEndUnnoticed = given !== undefined && (given.tiedTo ?? given.signal ?? given.retry) !== undefined;
    const tiedTo = given?.tiedTo === undefined ? undefined : new WeakRef(tieOf(given)!);
    const registration = new Registration(listener, given?.priority ?? 0, canEndUnnoticed, tiedTo);
    const called = given?.once && !canEndUnnoticed ? forgetting(handler, this.table, name, registration) : handler;
    this.table.add(name, registration);
    try {
      registration.subscription = this.channel.on(type, called, options as OnOptions<Event> | undefined);
    } finally {
      if (registration.subscription === undefined || registration.isRemoved) registration.remove();
    }
    if (this.warnAbove > 0) this.warnIfMany(name);
  }

  private warnIfMany(name: EventName): void {
    if (this.hasWarned || this.table.of(name).length <= this.warnAbove) return;
    this.hasWarned = true;
    console.warn('%s', `broadcast-center: the event ${describe(name)} has over ${this.warnAbove} listeners.`);
  }
}

/** The caller's options, with those that a method such as `once` stands for. */
export function withOptions(given: ListenerOptions<never> | undefined, added: ListenerOptions): ListenerOptions<never> {
  return given === undefined ? added : Object.assign({}, check('the third argument', given, someOptions), added);
}

/** The handler of a `once` listener, which leaves the table as it is called. */
function forgetting(handler: Method, table: ListenerTable, name: EventName, registration: Registration): Method {
  return wrapping<Method>(handler, function (event, context) {
    table.forget(name, registration);
    return handler.call(this, event, context);
  });
}

function anyEventHandler(listener: Listener, self: object | undefined): Method {
  return wrapping<Method>(listener, function (event) {
    return Reflect.apply(listener, self ?? this, [nameOfEvent(event as Event), (event as Event).payload]);
  });
}

/** A listener's filter gets the payload. With `onlyType`, the other types that fit the pattern are left out. */
function withFilter(given: ListenerOptions<never> | undefined, onlyType: string | undefined): OnOptions<Event> {
  const options = withOptions(given, {}) as OnOptions<unknown>;
  const { filter } = options;
  if (filter !== undefined) check('options.filter', filter, aFunction);
  options.filter = function (event) {
    const { type, payload } = event as Event;
    return (onlyType === undefined || type === onlyType) && (filter === undefined || filter.call(this, payload));
  };
  return options;
}
