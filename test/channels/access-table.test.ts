// Tries every operation as every caller in every state. The expected outcomes are the tables in the manual.
import { readFileSync } from 'node:fs';
import { BroadcastCenter, NoSuchChannelError } from 'broadcast-center';
import { bridge } from 'broadcast-center/bridge';
import { expect, it } from 'vitest';
import { Inbox, Saved } from '../messages.js';

const CALLERS = ['Owner', 'Member', 'Port', 'Revoked port', 'Outsider'];
const transport = { reach: 'all', open: () => ({ send: async () => {}, close() {} }) };

const ownersFunction = () => {};
const remove = (subscriber) => (own, asProof) =>
  (own.removeSubscriber ?? asProof('removeSubscriber')).call(own, subscriber);

/** Each gets what the caller holds of the channel, and the center's calls with the caller as their proof. */
const operations = {
  broadcast: (own, asProof) => (own.broadcast ?? asProof('broadcast')).call(own, new Saved()),
  broadcastAsync: (own, asProof) => (own.broadcastAsync ?? asProof('broadcastAsync')).call(own, new Saved()),
  addSubscriber: (own, asProof) => (own.addSubscriber ?? asProof('addSubscriber')).call(own, new Inbox()),
  'Remove a member': remove('other'),
  'Remove the owner': remove('owner'),
  'Remove a port': remove('other port'),
  "Remove the owner's function": remove(ownersFunction),
  'List members': (_, asProof) => asProof('getAllSubscribersWeakRef')(),
  stop: (own, asProof) => (own.stop ?? asProof('stopChannel')).call(own),
  reopen: (own, asProof) => (own.reopen ?? asProof('reopenChannel')).call(own),
  terminate: (own, asProof) => (own.terminate ?? asProof('terminateChannel')).call(own),
  bridge: (own) => bridge(own, transport, { types: ['a'] }),
};
const argumentsOf = {
  on: [Saved, () => {}],
  invite: [],
  revoke: ['other port'],
  use: [() => {}],
  observe: [{ before() {} }],
  getSticky: [Saved],
  takeSticky: [Saved],
  clearSticky: [],
  inspect: [],
};
for (const [verb, given] of Object.entries(argumentsOf))
  operations[verb] = (own) => (verb in own ? own[verb](...given) : '–');

async function outcomeOf(state, operation, caller) {
  const center = new BroadcastCenter();
  const [owner, member, other] = [{}, {}, {}];
  const handle = center.createPrivateChannel(owner, 'c', 'owner');
  handle.on(Saved, ownersFunction);
  handle.addSubscriber(member);
  handle.addSubscriber(other, { id: 'other', weak: false });
  const [port, revoked] = ['port', 'revoked', 'other port'].map((id) =>
    handle.invite({ id, send: [Saved], receive: [Saved] }),
  );
  handle.revoke('revoked');
  const seen = center.getChannel('c');
  if (state !== 'Open') handle[state === 'Stopped' ? 'stop' : 'terminate']();

  const [own, proof] = [
    [handle, owner],
    [seen, member],
    [port, port],
    [revoked, revoked],
    [seen, {}],
  ][CALLERS.indexOf(caller)];
  const asProof =
    (call) =>
    (...rest) =>
      center[call](proof, 'c', ...rest);
  try {
    return (await operations[operation](own, asProof)) === '–' ? '–' : 'yes';
  } catch (error) {
    return (
      { ERR_PERMISSION: 'permission', ERR_ILLEGAL_CHANNEL_STATE: 'state', ERR_NO_SUCH_CHANNEL: 'no channel' }[
        error.code
      ] ?? error
    );
  }
}

it.each(['Open', 'Stopped', 'Terminated'])(
  'on a channel that is %s, each caller can do what the manual says',
  async (state) => {
    const actual = [['Operation', ...CALLERS]];
    for (const operation of Object.keys(operations)) {
      actual.push([operation, ...(await Promise.all(CALLERS.map((caller) => outcomeOf(state, operation, caller))))]);
    }
    const page = readFileSync(new URL('../../docs/plugins/security.md', import.meta.url), 'utf8');
    const lines = new RegExp(`^#+ ${state}\\n\\n([^]*?)(\\n\\n|\\n$(?![^]))`, 'm').exec(page)[1].split('\n');
    const cells = (line) =>
      line
        .replaceAll('`', '')
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim());
    expect(actual).toEqual(lines.toSpliced(1, 1).map(cells));
  },
);

it.each(['other', 'owner', 'port'])("the center knows no terminated channel, when its owner removes '%s'", (id) => {
  const center = new BroadcastCenter();
  const owner = {};
  center.createPrivateChannel(owner, 'c', 'owner').terminate();
  expect(() => center.removeSubscriber(owner, 'c', id)).toThrow(NoSuchChannelError);
});
