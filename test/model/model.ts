// A plain model of the bus, for synchronous handlers: lists and loops, with no cache, slot or fast path.
const refuse = (name) => {
  throw Object.assign(new Error(), { name });
};
const isA = (Sub, Base) => Sub === Base || Sub.prototype instanceof Base;

export class ModelCenter {
  channels = new Map();
  jobs = [];
  accepting = true;
  currentJob;

  createPublicChannel(id) {
    return this.create(id, undefined);
  }

  createPrivateChannel(_owner, id, ownerId) {
    return this.create(id, { id: ownerId, active: true });
  }

  create(id, owner) {
    if (this.channels.has(id)) refuse('AlreadyExistsError');
    return this.channels.set(id, new ModelChannel(this, id, owner)).get(id);
  }

  shutdown() {
    this.accepting = false;
  }

  haltAndShutdown() {
    this.accepting = false;
    this.halt(() => true);
  }

  reboot() {
    this.accepting = true;
  }

  whenIdle() {
    while (this.jobs.length > 0) {
      const job = (this.currentJob = this.jobs.toSorted((a, b) => b.priority - a.priority)[0]);
      job.channel.deliver(job);
      this.finish(job);
    }
    this.currentJob = undefined;
  }

  halt(concerns) {
    for (const job of this.jobs.filter(concerns)) this.finish(Object.assign(job, { status: 'halted' }));
  }

  finish(job) {
    this.jobs = this.jobs.filter((other) => other !== job);
    job.resolve({ ...job });
  }
}

class ModelChannel {
  state = 'open';
  handlers = [];
  members = new Map();
  retained = [];

  constructor(
    readonly center,
    readonly id,
    readonly owner,
  ) {}

  broadcast(message, options = {}, sender = this.owner) {
    this.checkSend(message, options, sender);
    return this.deliver(this.accept(message, options, sender));
  }

  async broadcastAsync(message, options = {}, sender = this.owner) {
    const { center } = this;
    this.checkSend(message, options, sender);
    if (!center.accepting && !center.jobs.includes(center.currentJob)) refuse('NotRunningError');
    const sending = this.accept(message, options, sender);
    return new Promise((resolve) =>
      center.jobs.push({ ...sending, channel: this, priority: options.priority ?? 0, resolve }),
    );
  }

  on(type, run, options, port?) {
    this.check('open', port);
    if (port && !port.receive.some((granted) => isA(granted, type) || isA(type, granted))) refuse('PermissionError');
    const handler = { type, run, ...options, member: port ?? this.admit({ id: options.id }) };
    this.handlers.push(handler);
    for (const { message, sender } of options.sticky ? this.retained : []) {
      if (takes(handler, message) && (!sender?.isPort || sender.active))
        this.deliver(sending(message, sender, [handler]));
    }
    return { pause: () => void (handler.missed ??= []), resume: () => this.resume(handler) };
  }

  resume(handler) {
    const { missed = [] } = handler;
    handler.missed = undefined;
    for (const outcome of missed) this.deliver(outcome);
  }

  removeSubscriber(id) {
    this.check('alive');
    const member = this.members.get(id) ?? refuse('InvalidSubscriberError');
    if (member.isPort) refuse('PermissionError');
    this.dismiss(member);
  }

  invite(grants) {
    this.check('open');
    const port = this.admit({ ...grants, isPort: true });
    return {
      on: (type, run, options) => this.on(type, run, options, port),
      broadcast: (message, options) => this.broadcast(message, options, port),
      broadcastAsync: (message, options) => this.broadcastAsync(message, options, port),
    };
  }

  revoke(id) {
    this.check('alive');
    const port = this.members.get(id);
    if (!port?.isPort) refuse('InvalidSubscriberError');
    this.dismiss(port);
    this.retained = this.retained.filter(({ sender }) => sender !== port);
    this.center.halt(({ sender }) => sender === port);
  }

  stop() {
    this.check('alive');
    this.state = 'stopped';
  }

  reopen() {
    this.check('alive');
    this.state = 'open';
  }

  terminate() {
    if (this.state === 'terminated') return;
    this.state = 'terminated';
    this.center.channels.delete(this.id);
    this.members.forEach((member) => this.dismiss(member));
    this.center.halt(({ channel }) => channel === this);
  }

  check(needed, member?) {
    if (needed === 'open' ? this.state !== 'open' : this.state === 'terminated') refuse('IllegalChannelStateError');
    if (member && !member.active) refuse('PermissionError');
  }

  checkSend(message, { priority = 0 }, sender) {
    this.check('open', sender);
    if (sender?.isPort && (priority > 0 || !sender.send.some((type) => message instanceof type)))
      refuse('PermissionError');
  }

  admit(member) {
    if (this.members.has(member.id)) refuse('AlreadyExistsError');
    return this.members.set(member.id, { ...member, active: true }).get(member.id);
  }

  dismiss(member) {
    member.active = false;
    this.members.delete(member.id);
    this.handlers = this.handlers.filter((handler) => handler.member !== member);
  }

  accept(message, { to, except, sticky }, sender) {
    if (sticky) {
      const portOf = (member) => member?.isPort && member;
      const replaced = (old) =>
        old.message.constructor === message.constructor && portOf(old.sender) === portOf(sender);
      this.retained = [...this.retained.filter((old) => !replaced(old)), { message, sender }];
    }
    const addressed = ({ member: { id } }) => (to?.includes(id) ?? true) && !except?.includes(id);
    const recipients = this.handlers.filter((handler) => takes(handler, message) && addressed(handler));
    return sending(
      message,
      sender,
      recipients.toSorted((a, b) => b.priority - a.priority),
    );
  }

  deliver(outcome) {
    for (const handler of outcome.recipients) {
      const { member } = handler;
      if (!this.handlers.includes(handler) || outcome.status === 'halted') continue;
      if (outcome.status === 'cancelled' && !handler.receiveCancelled) continue;
      if (handler.missed) {
        handler.missed.push({ ...sending(outcome.message, outcome.sender, [handler]), status: outcome.status });
        continue;
      }
      if (handler.once && member.isPort) this.handlers = this.handlers.filter((other) => other !== handler);
      else if (handler.once) this.dismiss(member);
      const sender = this.owner && member;
      try {
        handler.run(outcome.message, {
          senderId: outcome.sender?.id,
          cancel: () => (member.isPort ? refuse('PermissionError') : void (outcome.status = 'cancelled')),
          broadcast: (message) => this.broadcast(message, {}, sender),
          broadcastAsync: (message) => this.broadcastAsync(message, {}, sender),
        });
        outcome.delivered++;
      } catch {
        outcome.failed++;
      }
    }
    return outcome;
  }
}

function sending(message, sender, recipients) {
  return { message, sender, recipients, status: 'done', delivered: 0, failed: 0 };
}

function takes({ type, exact, member }, message) {
  const granted = !member.isPort || member.receive.some((each) => message instanceof each);
  return granted && (exact ? message.constructor === type : message instanceof type);
}
