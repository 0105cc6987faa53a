import type { Source } from '../../channels/sources.js';
import type { Subscribable } from '../../channels/types.js';
import { aFunction, check, checkOptions, describe, isThenable, oneOf, type Rule } from '../core/base/checks.js';
import { IllegalChannelStateError, InvalidArgumentError, LimitError } from '../core/base/errors.js';
import { definePublicObject, fieldsNamed } from '../core/base/public-object.js';
import type { OneOrMany } from '../core/base/types.js';
import type { Context, Handler } from '../core/delivery/types.js';
import { covers, toTypeKeys, type TypeKey } from '../core/message/routing-key.js';
import type { AnyMessage, Asked, MessageOf, MessageType, TypeOf } from '../core/message/types.js';
import type { OnOptions, Subscription } from '../core/subscribers/types.js';
import { sourceOf } from './support.js';

/** The argument of a state machine's `trace`. It describes the step that the machine is about to take. */
export interface TraceStep<State extends string = string> {
  /** Whether the machine enters a state, exits a state or handles a message. */
  readonly step: 'entry' | 'exit' | 'message';
  /** The state that the step belongs to. */
  readonly state: State;
  /** The message, if the step is `'message'`. */
  readonly message?: unknown;
}

/** Options of `new StateMachine`. */
export interface StateMachineOptions<State extends string> {
  /** All states of the machine. The machine starts in the first state. */
  states: readonly State[];
  /** Is called before each step that the machine takes. Use it for logging. */
  trace?: (step: TraceStep<NoInfer<State>>) => void;
}

interface Reaction {
  /** `undefined` for any state. */
  readonly states: readonly string[] | undefined;
  readonly types: readonly TypeKey[];
  readonly handler: Handler<unknown>;
}

const MAX_CHAINED = 100;
const someStates: Rule = [
  'a list of different strings, one at least',
  (v) => Array.isArray(v) && v.length > 0 && new Set(v.filter((state) => typeof state === 'string')).size === v.length,
];

/**
 * A state machine that is driven by the messages of a channel. Add its handlers and hooks, and then call `start()`.
 *
 * @example
 * import { BroadcastCenter, StateMachine } from 'broadcast-center';
 *
 * const player = new BroadcastCenter().createPublicChannel('player');
 * const machine = new StateMachine(player, { states: ['stopped', 'playing'] });
 * machine
 *   .on('stopped', 'play', () => machine.transition('playing'))
 *   .on('playing', 'stop', () => machine.transition('stopped'))
 *   .onEntry('playing', () => console.log('music')) // Prints: music
 *   .start();
 *
 * player.broadcast({ type: 'play' });
 * console.log(machine.state); // Prints: playing
 */
export class StateMachine<const State extends string, M = AnyMessage> {
  readonly #channel: Subscribable<M>;
  readonly #source: Source;
  readonly #aState: Rule;
  readonly #trace: StateMachineOptions<State>['trace'];
  readonly #types = new Set<MessageType>();
  readonly #reactions: Reaction[] = [];
  readonly #hooks: { step: 'entry' | 'exit'; states: readonly string[]; hook: () => unknown }[] = [];
  #state: State;
  #started = false;
  /** While a transition is under way: those asked for in the meantime. */
  #planned: State[] | undefined;

  /**
   * Creates a state machine. It receives no messages until `start()` is called.
   *
   * @throws InvalidArgumentError if `channel` cannot subscribe, or `options.states` is not a list of one or more
   * different strings.
   */
  constructor(channel: Subscribable<M>, options: StateMachineOptions<State>) {
    this.#source = sourceOf(channel);
    const { states, trace } = checkOptions(options, { states: someStates, trace: aFunction });
    this.#channel = channel;
    this.#state = check('options.states', states, someStates)[0]!;
    this.#aState = oneOf(...states);
    this.#trace = trace;
    // Not as the module loads, which would keep the class in bundles that do not use it.
    if (!(Symbol.toStringTag in this)) definePublicObject(StateMachine.prototype, 'StateMachine', fieldsNamed('state'));
  }

  /** The current state. */
  get state(): State {
    return this.#state;
  }

  /**
   * Adds a handler for messages of this type. The handler runs only while the machine is in one of these states.
   *
   * @throws IllegalChannelStateError if the machine has started.
   * @throws InvalidArgumentError if a state is unknown, or the type or the handler is invalid.
   */
  on<const T extends OneOrMany<TypeOf<M>>>(
    state: OneOrMany<State>,
    type: Asked<T, M>,
    handler: Handler<MessageOf<T, M>, M>,
  ): this {
    return this.#react(this.#statesOf(state), type, handler);
  }

  /**
   * Adds a handler for messages of this type in any state. It runs before the handlers of the current state.
   *
   * @throws IllegalChannelStateError if the machine has started.
   * @throws InvalidArgumentError if the type or the handler is invalid.
   */
  onAny<const T extends OneOrMany<TypeOf<M>>>(type: Asked<T, M>, handler: Handler<MessageOf<T, M>, M>): this {
    return this.#react(undefined, type, handler);
  }

  /**
   * Adds a hook that is called after the machine has entered one of these states.
   *
   * @throws IllegalChannelStateError if the machine has started.
   * @throws InvalidArgumentError if a state is unknown, or `hook` is not a function.
   */
  onEntry(state: OneOrMany<State>, hook: () => void): this {
    return this.#hook('entry', state, hook);
  }

  /**
   * Adds a hook that is called before the machine leaves one of these states. If the hook throws, the machine stays in
   * its state.
   *
   * @throws IllegalChannelStateError if the machine has started.
   * @throws InvalidArgumentError if a state is unknown, or `hook` is not a function.
   */
  onExit(state: OneOrMany<State>, hook: () => void): this {
    return this.#hook('exit', state, hook);
  }

  /**
   * Subscribes the machine on its channel as one subscriber, and enters the first state.
   *
   * @returns The subscription. End it to stop the machine from receiving messages.
   * @throws IllegalChannelStateError if the machine has started already, or the channel is stopped or terminated.
   * @throws InvalidArgumentError if the machine has no handler, or an option is invalid.
   */
  start(
    options?: Pick<OnOptions, 'id' | 'signal' | 'tiedTo' | 'priority' | 'runOn' | 'timeout' | 'retry'>,
  ): Subscription {
    this.#checkStarted(false, 'start it again');
    if (this.#types.size === 0)
      throw new InvalidArgumentError('Expected the state machine to have a handler, got none.');
    // A message that its state has no use for counts as unhandled, unless the state may change before the call.
    const filter = options?.runOn ? undefined : (): boolean => this.#fittingReactions().length > 0;
    const handle = (message: unknown, context: Context): unknown => this.#handle(message, context);
    const subscription = (this.#channel as Subscribable).on([...this.#types], handle, { ...options, filter });
    this.#started = true;
    try {
      this.#move(() => this.#take('entry'));
    } catch (error) {
      subscription.unsubscribe();
      throw error;
    }
    return subscription;
  }

  /**
   * Moves the machine to `state`. It does nothing if the machine is in that state. If an entry or exit hook makes this
   * call, the new transition starts when the current transition is complete.
   *
   * @throws IllegalChannelStateError if the machine has not started.
   * @throws InvalidArgumentError if the state is unknown.
   * @throws LimitError if hooks ask for more than 100 transitions in a row.
   */
  transition(state: State): void {
    check('state', state, this.#aState);
    this.#checkStarted(true, 'change its state');
    if (this.#planned) this.#planned.push(state);
    else this.#move(() => this.#enter(state));
  }

  #move(first: () => void): void {
    const planned: State[] = (this.#planned = []);
    try {
      first();
      for (const [count, state] of planned.entries()) {
        if (count === MAX_CHAINED) {
          throw new LimitError(
            `The state machine made ${MAX_CHAINED} moves in a row, up to ${describe(state)}. Look for a circle.`,
          );
        }
        this.#enter(state);
      }
    } finally {
      this.#planned = undefined;
    }
  }

  #enter(state: State): void {
    if (state === this.#state) return;
    this.#take('exit');
    this.#state = state;
    this.#take('entry');
  }

  #take(step: 'entry' | 'exit'): void {
    const state = this.#state;
    this.#trace?.({ step, state });
    for (const { hook, ...when } of this.#hooks) if (when.step === step && when.states.includes(state)) hook();
  }

  #handle(message: unknown, context: Context): Promise<unknown> | undefined {
    const state = this.#state;
    const reactions = this.#fittingReactions();
    if (reactions.length > 0) this.#trace?.({ step: 'message', state, message });
    const pending: unknown[] = [];
    try {
      for (const { states, handler } of reactions) {
        // The handlers of a state that it has just left do not get the message.
        const result = states && this.#state !== state ? undefined : handler(message, context);
        if (isThenable(result)) pending.push(result);
      }
    } catch (error) {
      if (pending.length === 0) throw error;
      pending.push(Promise.reject(error));
    }
    return pending.length > 0 ? Promise.allSettled(pending).then(() => Promise.all(pending)) : undefined;
  }

  /** Goes by the key that the current message was routed by, which holds only what its sender was granted. */
  #fittingReactions(): Reaction[] {
    const { key } = this.#source.engine.dispatcher.current!.route;
    const fitting = this.#reactions.filter(({ types }) => types.some((type) => covers(type, key)));
    return [
      ...fitting.filter(({ states }) => !states),
      ...fitting.filter(({ states }) => states?.includes(this.#state)),
    ];
  }

  #react(states: readonly string[] | undefined, type: OneOrMany<MessageType>, handler: object): this {
    this.#checkStarted(false, 'add a handler');
    this.#reactions.push({
      states,
      types: toTypeKeys(type),
      handler: check('handler', handler, aFunction) as Handler<unknown>,
    });
    for (const each of [type].flat()) this.#types.add(each);
    return this;
  }

  #hook(step: 'entry' | 'exit', state: OneOrMany<State>, hook: () => unknown): this {
    this.#checkStarted(false, 'add a hook');
    this.#hooks.push({ step, states: this.#statesOf(state), hook: check('hook', hook, aFunction) });
    return this;
  }

  #statesOf(state: OneOrMany<string>): string[] {
    return [state].flat().map((each) => check('state', each, this.#aState));
  }

  #checkStarted(expected: boolean, action: string): void {
    if (this.#started === expected) return;
    throw new IllegalChannelStateError(
      `The state machine has ${expected ? 'not ' : ''}started, so you cannot ${action}.`,
    );
  }
}
