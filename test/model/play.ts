// Runs a sequence of commands on the bus, or on its model.
import { declareHandlers } from 'broadcast-center';
import { AutoSaved, Closed, Saved } from '../messages.js';
import { nextTurn } from '../support.js';

export const TYPES = { Saved, AutoSaved, Closed };

/** A rejected promise that Node does not complain of if nobody follows it. */
function rejection() {
  const promise = Promise.reject(new RangeError('on purpose'));
  promise.catch(() => {});
  return promise;
}

/**
 * Returns what happened: the outcome of each call, and each handler call, in order; then the outcome of each job.
 * `onCall` is told of each handler call, with the verb of its reaction.
 */
export async function play(center, commands, { avoidsPlainPath = false, onCall = undefined } = {}) {
  const [trace, jobs, held, owner, subscriptions, keptAlive] = [[], [], {}, {}, {}, []];
  let sent = 0;
  const counts = ({ status, delivered, failed }) => `${status} ${delivered} ${failed}`;
  const make = (name, depth = 0) => Object.assign(new TYPES[name](), { n: sent++, depth });
  const job = (promise) => void jobs.push(promise.then(counts, ({ name }) => name));
  const classes = (names) => names.map((name) => TYPES[name]);

  const verbs = {
    nothing() {},
    subscribe({ caller, id, type, options, reaction, reactsEvery = 1, ignoresSender, form }) {
      const name = trace.length;
      let calls = 0;
      const handler = (message, context) => {
        const step = ++calls % reactsEvery === 0 ? reaction : { verb: 'nothing' };
        onCall?.(step.verb);
        trace.push(`handler ${name} got ${message.n}${ignoresSender ? '' : ` from ${context.senderId}`}`);
        if (step.verb === 'throw') throw new Error('on purpose');
        // Only a job's receipt would count a rejection, and the model knows of none.
        if (step.verb === 'promise') return message.isJob ? Promise.resolve() : rejection();
        attempt(step, context, message.depth + 1);
      };
      // The model knows only functions. To the bus, an object that stays alive must be the same.
      const object = { handler };
      keptAlive.push(object);
      if (form === 'object' && !options.once && held[caller].addSubscriber) {
        declareHandlers(object, { handler: { ...options, type: TYPES[type], isCommonReceiver: true } });
        subscriptions[id] = held[caller].addSubscriber(object, { id });
      } else {
        const tiedTo = form === 'tied' ? object : undefined;
        subscriptions[id] = held[caller].on(TYPES[type], handler, {
          ...options,
          tiedTo,
          id: caller.length > 1 ? id : undefined,
        });
      }
    },
    pause: ({ id }) => subscriptions[id]?.pause(),
    resume: ({ id }) => subscriptions[id]?.resume(),
    broadcast: ({ caller, type, options }) => counts(held[caller].broadcast(make(type), options)),
    broadcastAsync: ({ caller, type, options, priority }) =>
      job(held[caller].broadcastAsync(make(type), { ...options, priority })),
    cancel: (_, context) => context.cancel(),
    nest: ({ type }, context, depth) => depth < 3 && counts(context.broadcast(make(type, depth))),
    nestWithoutContext: ({ type }, _, depth) => depth < 3 && counts(held.public.broadcast(make(type, depth))),
    nestAsync: ({ type }, context, depth) =>
      depth < 3 && job(context.broadcastAsync(Object.assign(make(type, depth), { isJob: true }))),
    remove: ({ channel, id }) => held[channel].removeSubscriber(id),
    stop: ({ channel }) => held[channel].stop(),
    reopen: ({ channel }) => held[channel].reopen(),
    terminate: ({ channel }) => held[channel].terminate(),
    create({ channel }) {
      held[channel] =
        channel === 'public'
          ? center.createPublicChannel(channel)
          : center.createPrivateChannel(owner, channel, 'owner');
      if (avoidsPlainPath && channel === 'public') held.public.use(() => {});
    },
    invite({ port, send, receive }) {
      held[port] = held.private.invite({ id: port, send: classes(send), receive: classes(receive) });
    },
    revoke: ({ port }) => held.private.revoke(port),
    shutdown: () => void center.shutdown(),
    halt: () => void center.haltAndShutdown(),
    reboot: () => center.reboot(),
  };
  function attempt(step, ...rest) {
    try {
      trace.push(`${step.verb}: ${verbs[step.verb](step, ...rest)}`);
    } catch ({ name }) {
      trace.push(`${step.verb} threw ${name}`);
    }
  }

  for (const channel of ['public', 'private']) verbs.create({ channel });
  verbs.invite({ port: 'p', send: ['Saved', 'Closed'], receive: ['Saved'] });
  verbs.invite({ port: 'q', send: ['AutoSaved'], receive: ['AutoSaved', 'Closed'] });
  for (const step of commands) {
    if (step.verb === 'drain') await center.whenIdle();
    else if (step.verb === 'endTurn') await Promise.resolve(center.whenIdle()).then(nextTurn);
    else attempt(step);
  }
  await center.whenIdle();
  return [...trace, ...(await Promise.all(jobs))];
}
