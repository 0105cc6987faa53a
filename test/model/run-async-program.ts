// Runs one generated program on a virtual clock, and returns what went wrong in it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { nextTurn } from '../support.js';
import { LEVELS, PORTS } from './async-program.js';
import { channelOf, LimitChecker } from './limit-checker.js';
import { sliceClock, VirtualClock } from './virtual-clock.js';

const MAX_MESSAGES = 150;
/** Every timer of a program is shorter than this. A longer one belongs to the pool's watch for stalls. */
const STALL_CHECK_MS = 250;

class ProgramRun {
  storage = new AsyncLocalStorage();
  unsettled = new Set();
  subscriptions = [];
  ended = new Set();
  /** Counts up whenever the program does something. */
  activity = 0;
  /** How many handlers wait for a job in a way that the pool cannot see. */
  unseenWaits = 0;
  /** The jobs that came from outside all handlers, and have their place for sure. */
  outsideJobs = 0;
  sent = 0;

  constructor(
    readonly bus,
    readonly program,
    readonly clock,
  ) {
    const { concurrency, maxPending, slotsOf, portTimeout } = program;
    const optionsOf = (channel) => (slotsOf[channel] ? [{ concurrency: slotsOf[channel] }] : []);
    this.checker = new LimitChecker(program, clock);
    const center = (this.center = new bus.BroadcastCenter({ concurrency, maxPending, onError() {} }));
    this.places = {
      default: center.defaultChannel,
      public: center.createPublicChannel('public', ...optionsOf('public')),
      private: center.createPrivateChannel({}, 'private', 'owner', ...optionsOf('private')),
    };
    const grants = { send: [Object], receive: [Object], timeout: portTimeout, maxPending: 20 };
    for (const id of PORTS) this.places[id] = this.places.private.invite({ id, ...grants });
    // The handlers of one level are tied to one object, and so share its mailbox.
    this.objects = Array.from({ length: LEVELS }, () => ({}));
    program.handlers.forEach((handler, index) =>
      handler.on.forEach((place) => this.subscribe({ ...handler, index }, place)),
    );
  }

  subscribe(handler, place) {
    const { level, form, timeout, retry } = handler;
    const entry = { level, place, wasPaused: false };
    const start = (message) => {
      this.activity++;
      this.checker.check(this.storage.getStore() === message, "a handler does not see its sender's async context");
      return this.checker.started(handler, place, message, entry.wasPaused);
    };
    const runSteps = async (message, context) => {
      const call = start(message);
      try {
        for (const step of handler.steps) await this.takeStep(step, call, context);
      } finally {
        this.checker.ended(call);
      }
    };
    const forms = {
      async: runSteps,
      promise: (message, context) => runSteps(message, context),
      sync: (message, context) => {
        const call = start(message);
        this.checker.ended(call);
        for (const step of handler.steps) {
          if (step.do === 'fail' && call.attempt <= step.times) throw new Error('on purpose');
          if (step.do === 'send') this.sendFrom(call, context, { ...step, wait: 'no' });
        }
      },
    };
    const scheduler = (run) => setTimeout(run, 2);
    const runOn = handler.runOn !== 'scheduler' ? handler.runOn : PORTS.includes(place) ? 'frame' : scheduler;
    const options = { runOn, tiedTo: this.objects[level], ...(timeout && { timeout }), ...(retry && { retry }) };
    entry.subscription = this.places[place].on(`level ${level}`, forms[form], options);
    this.subscriptions.push(entry);
  }

  async takeStep(step, call, context) {
    this.activity++;
    if (step.do === 'sleep') await this.clock.sleep(step.ms);
    if (step.do === 'fail' && call.attempt <= step.times) throw new Error('on purpose');
    if (step.do !== 'send') return;
    if (step.awaitsRoom) await this.checker.waiting(call, this.track('whenReady', this.center.whenReady()));
    const sends = this.sendFrom(call, context, step);
    if (step.wait === 'await') await this.checker.waiting(call, Promise.allSettled(sends));
    if (step.wait !== 'unseen') return;
    this.unseenWaits++;
    await this.checker.waiting(
      call,
      Promise.all(sends.map((promise) => new Promise((done) => promise.finally(done).catch(() => {})))),
    );
    this.unseenWaits--;
  }

  sendFrom(call, context, step) {
    const isWaitedFor = step.wait !== 'no' && step.verb !== 'sync';
    const level = isWaitedFor
      ? call.message.level + step.levelsUp
      : (call.message.level + step.levelsUp * 3 + 1) % LEVELS;
    if (level >= LEVELS) return [];
    const through = step.by === 'context' ? call.place : step.through;
    return this.send({ ...step, through, level }, step.by === 'context' ? context : this.places[through], call);
  }

  /** Returns the promises of the sends. It does not wait for them, and nothing here counts as waiting for them. */
  send(step, sender, call) {
    const promises = [];
    for (let n = 0; n < step.count && this.sent < MAX_MESSAGES; n++) {
      const message = this.createMessage(step);
      const promise = this.storage.run(message, () => this.sendOne(step, sender, message));
      if (promise) promises.push(this.watchSend(promise, step, message, call));
    }
    return promises;
  }

  createMessage({ level, through, verb, key }) {
    const recipients = this.subscriptions.filter(
      (entry) => entry.level === level && channelOf(entry.place) === channelOf(through),
    );
    const isJob = verb !== 'sync';
    const isDisturbed = () => recipients.some(({ place, wasPaused }) => wasPaused || this.ended.has(place));
    const fields = { type: `level ${level}`, level, through, isJob, key: isJob ? key : undefined };
    this.sent++;
    return { ...fields, recipients: recipients.length, isDisturbed, attempts: {}, slot: { waits: 0 } };
  }

  sendOne({ verb, key, serial, priority, abortAfter, through, level }, sender, message) {
    if (verb === 'sync') return void this.ignoringStateErrors(() => sender.broadcast(message));
    const options = {
      key: key && `${level} ${key}`,
      serial,
      priority: PORTS.includes(through) && priority > 0 ? 0 : priority,
    };
    if (verb !== 'job') return this.bus[verb](sender, message, { ...options, timeout: abortAfter ?? Infinity });
    const controller = abortAfter && new AbortController();
    if (controller) setTimeout(() => controller.abort(), abortAfter);
    return sender.broadcastAsync(message, { ...options, signal: controller?.signal });
  }

  watchSend(promise, { verb, through }, message, call) {
    const { checker, program } = this;
    const isInJob =
      call?.message.isJob &&
      !call.isLate &&
      !this.ended.has(call.place) &&
      !this.ended.has(channelOf(call.place)) &&
      !this.ended.has(call.message.through);
    const mustBeAccepted = isInJob && checker.holders().includes(call) && !PORTS.includes(through);
    const wasShuttingDown = !this.center.inspect().pool.accepting;
    const takesPlace = !call && verb === 'job' && channelOf(through) !== 'private';
    let isCounted = false;
    let isSettled = false;
    // The built-in `then`, which the pool does not take for a sign of waiting.
    const onSettled = (outcome, error) => {
      isSettled = true;
      if (isCounted) this.outsideJobs--;
      if (error) checker.seen.add(error.name);
      if (outcome && verb === 'job') checker.settled(message, outcome);
      if (outcome && call && wasShuttingDown) checker.seen.add('a nested job during a shutdown');
      const isRefusal = /takes no (more jobs|async work)/.test(error?.message);
      checker.check(!(isRefusal && mustBeAccepted), `a nested job was refused with ${error?.name}`);
    };
    Promise.prototype.then.call(promise, onSettled, (error) => onSettled(undefined, error));
    queueMicrotask(() => {
      if (!takesPlace || isSettled) return;
      isCounted = true;
      checker.check(++this.outsideJobs <= program.maxPending + 1, 'more jobs are pending than maxPending allows');
    });
    return this.track(`a ${verb} of level ${message.level} through ${through}`, promise);
  }

  track(name, promise) {
    const entry = { name };
    const settled = () => (this.activity++, this.unsettled.delete(entry));
    this.unsettled.add(entry);
    Promise.prototype.then.call(promise, settled, settled);
    return promise;
  }

  ignoringStateErrors(action) {
    try {
      action();
    } catch (error) {
      if (!(error instanceof this.bus.BroadcastError)) throw error;
    }
  }

  async runMain() {
    const { center, checker, places } = this;
    const entryOf = ({ handler }) => this.subscriptions[handler % this.subscriptions.length];
    const controls = {
      pause: (step) => Object.assign(entryOf(step), { wasPaused: true }).subscription.pause(),
      resume: (step) => entryOf(step).subscription.resume(),
      revoke: ({ port }) => (this.ended.add(port), places.private.revoke(port)),
      terminate: ({ channel }) => (this.ended.add(channel), places[channel].terminate()),
      shutdown: ({ waitForHandlers }) => this.shutDown(waitForHandlers && { waitForHandlers }),
      halt: () => (checker.halted(), (checker.hasBeenClosed = true), center.haltAndShutdown()),
      reboot: () => center.reboot(),
    };
    for (const step of this.program.main) {
      this.activity++;
      if (step.awaitsRoom) await center.whenReady();
      if (step.do === 'sleep') await this.clock.sleep(step.ms);
      else if (step.do === 'send') this.send(step, places[step.through]);
      else this.ignoringStateErrors(() => controls[step.do](step));
    }
    await center.whenIdle();
    await this.shutDown();
  }

  shutDown(options?) {
    return this.track(
      'a shutdown',
      this.center.shutdown(options).then(() => (this.checker.hasBeenClosed = true)),
    );
  }

  /** Lets all run that needs no timer. */
  async settle() {
    for (let quietTurns = 0; quietTurns < 3; quietTurns++) {
      const before = this.activity + sliceClock.readings;
      await nextTurn();
      if (this.activity + sliceClock.readings !== before) quietTurns = 0;
    }
  }

  async run() {
    const { clock, checker } = this;
    this.track('the main program', this.runMain());
    for (await this.settle(); clock.timers.length > 0 && checker.faults.length === 0; await this.settle()) {
      if (clock.timers.every(({ delay }) => delay >= STALL_CHECK_MS)) {
        if (this.unsettled.size === 0) checker.check(false, 'a timer was left');
        else checker.check(this.unseenWaits > 0, 'the pool stalled, though every wait could be seen');
        checker.seen.add('a stall');
      }
      clock.runNext();
    }
    if (checker.faults.length > 0) return;
    const names = [...this.unsettled].map(({ name }) => name);
    checker.check(names.length === 0, `these hang: ${names.join(', ')}`);
    const { waiting, running } = this.center.inspect().pool;
    checker.check(waiting + running === 0, 'a job was left');
  }
}

export async function runProgram(bus, program) {
  const clock = new VirtualClock();
  const { warn } = console;
  sliceClock.step = program.msPerClockReading;
  const run = new ProgramRun(bus, program, clock);
  console.warn = (text) => run.checker.check(false, `the pool warned: ${text}`);
  try {
    await run.run();
    return { faults: [...run.checker.faults], seen: run.checker.seen };
  } finally {
    await run.center.haltAndShutdown();
    run.storage.disable();
    console.warn = warn;
    clock.restore();
  }
}
