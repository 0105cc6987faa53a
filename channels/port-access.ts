import { Gate } from '../lib/core/backlog.js';
import { describe, type Rules } from '../lib/core/checks.js';
import { amend, type Asker, type Delivery, type Terms } from '../lib/core/delivery.js';
import { fromErrorText, LimitError, toErrorText } from '../lib/core/errors.js';
import { describeMessage, kindOf, nameOfType } from '../lib/core/kind.js';
import type { Group } from '../lib/core/subscriber.js';
import type { AsyncBroadcastOptions, BroadcastOptions, Id, Receipt } from '../lib/core/types.js';
import type { Wait } from '../lib/core/waits.js';
import { Access } from './access.js';
import type { Request } from './entries.js';
import type { PortGuard } from './port-guard.js';
import type { PrivateChannel } from './private-channel.js';

/** How many subscriptions one port may have, and how many timers and waits. */
const MAX_HELD = 1000;
const MAX_BUFFER = 10_000;

/** A private channel as a port may use it. Nothing that it returns or throws holds an object of the host's. */
export class PortAccess extends Access {
  declare readonly channel: PrivateChannel;
  declare readonly member: Group;
  readonly guard: PortGuard;
  /** Its jobs hold at most a quarter of the slots. Those with a key share one gate, apart from the host's keys. */
  readonly #share: Gate;
  readonly #keyed = new Gate();
  #jobs = 0;
  #waits = 0;

  constructor(guard: PortGuard) {
    super(guard.channel, guard.member);
    this.guard = guard;
    this.#share = new Gate(Math.max(1, Math.floor(this.engine.pool.concurrency / 4)));
  }

  override broadcast(message: unknown, options?: BroadcastOptions, cause?: Delivery, added?: Terms): Receipt {
    try {
      return countsOnly(super.broadcast(message, options, cause, added));
    } catch (error) {
      throw copyOf(error);
    }
  }

  override async broadcastAsync(
    message: unknown,
    options?: AsyncBroadcastOptions,
    cause?: Delivery,
    added?: Terms,
  ): Promise<Receipt> {
    const { maxPending } = this.guard.grants;
    if (this.#jobs >= maxPending && this.member.active)
      throw this.guard.refuse(`have over ${maxPending} jobs pending`, LimitError);
    const asker = added?.asker && this.#guarded(added.asker);

    this.#jobs++;
    try {
      return countsOnly(await super.broadcastAsync(message, options, cause, amend({}, added, { asker })));
    } catch (error) {
      throw copyOf(error);
    } finally {
      this.#jobs--;
    }
  }

  override checkSend<Options extends Terms>(
    message: unknown,
    options: Options | undefined,
    rules: Rules<Options>,
    added?: Terms,
  ): Terms {
    const guard = this.guard;
    const terms = super.checkSend(message, options, rules, added);
    const granted = guard.checkSend(message);
    const stranger = terms.to?.find((id) => !this.reaches(id));
    if (stranger !== undefined) throw guard.refuse(`send to ${describe(stranger)}`);
    if (terms.priority! > 0) throw guard.refuse('send with a priority above 0');
    if (terms.cancellable === false || terms.onCancel === 'ignore') throw guard.refuse('send what cannot be cancelled');
    guard.checkRate();
    const gate = terms.key === undefined ? this.#share : this.#keyed;
    return amend(terms, { to: terms.to ?? guard.grants.to, granted, gate, isolated: true });
  }

  override reaches(id: Id): boolean {
    return this.guard.grants.reaches(id);
  }

  override checkAdmits(): void {
    const { dispatcher } = this.engine;
    this.channel.checkOpen();
    this.checkMember();
    if (dispatcher.current) dispatcher.checkCascade(this.channel.id);
  }

  /** All that a port subscribes goes by the port's id. */
  override vet(request: Request): Request {
    const guard = this.guard;
    const group = this.member;
    if (request.named && request.id !== group.id) throw guard.refuse(`subscribe as ${describe(request.id)}`);
    if (group.subscribers.size >= MAX_HELD) throw guard.refuse(`have over ${MAX_HELD} subscriptions`, LimitError);
    for (const { types, produces, options } of request.specs) {
      const refused = types.find((type) => !guard.grants.concerns(type, produces));
      if (refused !== undefined)
        throw guard.refuse(`${produces ? 'send' : 'receive'} ${describe(nameOfType(refused))}`);
      if (typeof options.runOn === 'function') throw guard.refuse('bring a scheduler of its own');
    }
    return { ...request, id: group.id, group };
  }

  override checkBuffer(size = 0): void {
    if (size > MAX_BUFFER) throw this.guard.refuse(`buffer over ${MAX_BUFFER} messages`, LimitError);
  }

  override track(wait: Wait): () => void {
    this.channel.checkAlive();
    this.checkMember();
    if (this.#waits >= MAX_HELD) throw this.guard.refuse(`have over ${MAX_HELD} timers and waits`, LimitError);
    let open = true;
    const close = (): void => {
      if (open) this.#waits--;
      open = false;
      release();
    };
    const release = super.track({ ...wait, end: (reason, gently) => (close(), wait.end(copyOf(reason), gently)) });
    this.#waits++;
    return close;
  }

  override checkOwner(action: string): void {
    throw this.guard.refuse(action);
  }

  protected override checkMember(): void {
    this.guard.checkActive();
  }

  /** Only an object that the port added itself can get here, by asking to leave. */
  protected override checkRemoval(member: { readonly id: Id }): void {
    if (member === this.member || member.id !== this.member.id) this.checkOwner('remove members');
  }

  /** A reply to a port is a message to it, and needs the same grant. */
  #guarded(asker: Asker): Asker {
    const reply = (value: unknown): boolean => {
      if (value == null || this.guard.receives(kindOf(value))) return asker.reply(value);
      throw this.guard.refuse(`receive ${describeMessage(value)} as a reply`);
    };
    return { ...asker, reply, fail: (error, final) => (asker.fail(copyOf(error), final), false) };
  }
}

function countsOnly({ status, delivered, failed }: Receipt): Receipt {
  return { status, delivered, failed, errors: [] };
}

function copyOf(error: unknown): Error {
  return fromErrorText(toErrorText(error));
}
