import { describe, type Rules } from '../../lib/core/base/checks.js';
import { fromErrorText, LimitError, toErrorText } from '../../lib/core/base/errors.js';
import type { Id } from '../../lib/core/base/types.js';
import {
  mergeOptions,
  type Delivery,
  type ReplyCollector,
  type SendOptions,
} from '../../lib/core/delivery/delivery.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Receipt } from '../../lib/core/delivery/types.js';
import type { TrackedWait, Wait } from '../../lib/core/delivery/waits.js';
import { describeMessage, nameOfType, routingKeyOf, type RoutingKey } from '../../lib/core/message/routing-key.js';
import { thenWithoutAwaiting } from '../../lib/core/pool/watched-promise.js';
import type { Group } from '../../lib/core/subscribers/subscriber.js';
import { Access } from '../access.js';
import type { PrivateChannel } from '../private-channel.js';
import type { SubscribeRequest } from '../subscribe-requests.js';
import { Pacer } from './pacer.js';
import type { PortPolicy } from './port-policy.js';

/** How many subscriptions one port may have, and how many timers and waits. */
const MAX_HELD = 1000;
const MAX_BUFFER = 10_000;

/** A private channel as a port may use it. Nothing that it returns or throws holds an object of the host's. */
export class PortAccess extends Access {
  declare readonly channel: PrivateChannel;
  declare readonly member: Group;
  readonly policy: PortPolicy;
  readonly #pacer = new Pacer();
  #jobs = 0;
  #waits = 0;

  constructor(policy: PortPolicy) {
    super(policy.channel, policy.member);
    this.policy = policy;
  }

  override broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: SendOptions): Receipt {
    try {
      return countsOnly(super.broadcast(message, options, cause, added));
    } catch (error) {
      throw copyOf(error);
    }
  }

  override broadcastAsync(
    message: unknown,
    options?: AsyncBroadcastOptions,
    cause?: Delivery,
    added?: SendOptions,
  ): Promise<Receipt> {
    const { maxPending } = this.policy.grants;
    this.#pacer.noteSend();
    if (this.#jobs >= maxPending && this.member.active) {
      return this.#fail(this.policy.refuse(`have over ${maxPending} jobs pending`, LimitError));
    }
    const replyCollector = added?.replyCollector && new GrantedReplies(added.replyCollector, this.policy);
    this.#jobs++;
    return thenWithoutAwaiting(
      super.broadcastAsync(message, options, cause, mergeOptions({}, added, { replyCollector })),
      (receipt) => (this.#jobs--, this.#pacer.give(() => countsOnly(receipt))),
      (error) => (this.#jobs--, this.#fail(copyOf(error))),
    );
  }

  /** A port's jobs are counted by their promises. */
  override sendRequest(
    message: unknown,
    options: AsyncBroadcastOptions | undefined,
    cause: Delivery | undefined,
    added: SendOptions,
  ): Promise<Receipt> {
    return this.broadcastAsync(message, options, cause, added);
  }

  override checkSend<Options extends AsyncBroadcastOptions>(
    message: unknown,
    given: Options | undefined,
    rules: Rules<Options>,
    added?: SendOptions,
  ): SendOptions {
    const { policy } = this;
    const options = super.checkSend(message, given, rules, added);
    const routingKey = policy.checkSend(message, options.routingKey);
    const unreachable = options.to?.find((id) => !this.reaches(id));
    if (unreachable !== undefined) throw policy.refuse(`send to ${describe(unreachable)}`);
    if (options.priority! > 0) throw policy.refuse('send with a priority above 0');
    if (options.cancellable === false || options.onCancel === 'ignore')
      throw policy.refuse('send what cannot be cancelled');
    policy.checkRate();
    return mergeOptions(options, { to: options.to ?? policy.grants.to, routingKey, isolatesFailures: true });
  }

  override reaches(id: Id): boolean {
    return this.policy.grants.reaches(id);
  }

  override checkAdmits(): void {
    const { dispatcher } = this.engine;
    this.channel.checkOpen();
    this.checkMember();
    if (!dispatcher.isIdle) dispatcher.checkCascade(this.channel.id, this.member);
  }

  /** All that a port subscribes goes by the port's id. */
  override checkGrants(request: SubscribeRequest): SubscribeRequest {
    const { policy } = this;
    const group = this.member;
    if (request.id !== undefined && request.id !== group.id)
      throw policy.refuse(`subscribe as ${describe(request.id)}`);
    if (group.subscribers.size >= MAX_HELD) throw policy.refuse(`have over ${MAX_HELD} subscriptions`, LimitError);
    for (const { types, produces, options } of request.specs) {
      const refused = types.find((type) => !policy.grants.concerns(type, produces));
      if (refused !== undefined)
        throw policy.refuse(`${produces ? 'send' : 'receive'} ${describe(nameOfType(refused))}`);
      if (typeof options.runOn === 'function') throw policy.refuse('bring a scheduler of its own');
    }
    return { ...request, id: group.id, group };
  }

  override checkBuffer(size = 0): void {
    if (size > MAX_BUFFER) throw this.policy.refuse(`buffer over ${MAX_BUFFER} messages`, LimitError);
  }

  override track(wait: Wait): TrackedWait {
    this.channel.checkAlive();
    this.checkMember();
    if (this.#waits >= MAX_HELD) throw this.policy.refuse(`have over ${MAX_HELD} timers and waits`, LimitError);
    let open = true;
    const untrack = (): void => {
      if (open) this.#waits--;
      open = false;
      tracked.untrack();
    };
    const end: Wait['end'] = (reason, cause) => (untrack(), wait.end(copyOf(reason), cause));
    const tracked = super.track({ endsAt: wait.endsAt, end });
    this.#waits++;
    return { untrack };
  }

  override checkOwner(action: string): void {
    throw this.policy.refuse(action);
  }

  protected override checkMember(): void {
    this.policy.checkActive();
  }

  /** Only an object that the port added itself can get here, by asking to leave. */
  protected override checkRemoval(member: { readonly id: Id }): void {
    if (member === this.member || member.id !== this.member.id) this.checkOwner('remove members');
  }

  #fail(error: Error): Promise<never> {
    return this.#pacer.give(() => Promise.reject(error)) as Promise<never>;
  }
}

/** A reply to a port is a message to it, and needs the same grant. */
class GrantedReplies implements ReplyCollector {
  constructor(
    readonly inner: ReplyCollector,
    readonly policy: PortPolicy,
  ) {}

  get wantsAll(): boolean {
    return this.inner.wantsAll;
  }

  get open(): boolean {
    return this.inner.open;
  }

  onFinished(listener: () => void): void {
    this.inner.onFinished(listener);
  }

  reply(value: unknown, key?: RoutingKey): boolean {
    if (value == null || this.policy.receives(key ?? routingKeyOf(value))) return this.inner.reply(value);
    throw this.policy.refuse(`receive ${describeMessage(value)} as a reply`);
  }

  fail(error: unknown, final: boolean): boolean {
    this.inner.fail(copyOf(error), final);
    return false;
  }

  noMoreReplies(cause: 'handlersSettled' | 'noHandler'): void {
    this.inner.noMoreReplies(cause);
  }
}

function countsOnly({ status, delivered, failed }: Receipt): Receipt {
  return { status, delivered, failed, errors: [] };
}

function copyOf(error: unknown): Error {
  return fromErrorText(toErrorText(error));
}
