import { BroadcastCenter, InvalidArgumentError, LimitError, StateMachine } from 'broadcast-center';
import { expect, it } from 'vitest';

function door() {
  const channel = new BroadcastCenter({ onError() {} }).defaultChannel;
  const steps = [];
  const trace = ({ step, state }) => steps.push(`${step} ${state}`);
  const machine = new StateMachine(channel, { states: ['shut', 'open', 'locked'], trace });
  machine.on('shut', 'push', () => machine.transition('open'));
  return { channel, machine, steps };
}

it('runs entry, exit, per-state and any-state handlers, and traces each step', () => {
  const { channel, machine, steps } = door();
  machine
    .onAny('push', () => steps.push('any'))
    .on(['open', 'locked'], 'push', () => steps.push('no use'))
    .onExit('shut', () => steps.push(`leaving ${machine.state}`))
    .onEntry('open', () => steps.push(`in ${machine.state}`))
    .start();
  channel.broadcast({ type: 'push' });
  channel.broadcast({ type: 'push' });
  expect(steps).toEqual([
    ...['entry shut', 'message shut', 'any', 'exit shut', 'leaving shut', 'entry open', 'in open'],
    ...['message open', 'any', 'no use'],
  ]);
});

it('leaves a message unhandled that its state has no use for, and stops with its subscription', () => {
  const { channel, machine } = door();
  const subscription = machine.start();
  expect([1, 2].map(() => channel.broadcast({ type: 'push' }).delivered)).toEqual([1, 0]);
  machine.transition('shut');
  subscription.unsubscribe();
  channel.broadcast({ type: 'push' });
  expect(machine.state).toBe('shut');
});

it('completes a move before one that a hook asks for, and ends a circle', () => {
  const { channel, machine, steps } = door();
  machine.onEntry('open', () => machine.transition('locked')).onEntry('locked', () => machine.transition('open'));
  machine.start();
  expect(channel.broadcast({ type: 'push' }).errors).toEqual([expect.any(LimitError)]);
  expect(steps.slice(2, 6)).toEqual(['exit shut', 'entry open', 'exit open', 'entry locked']);
});

it('lets a job wait for its async handlers', async () => {
  const { channel, machine } = door();
  machine.onAny('break', () => Promise.reject('broken')).start();
  expect((await channel.broadcastAsync({ type: 'break' })).errors).toEqual(['broken']);
});

it('refuses a bad state where it is given', () => {
  const { channel, machine } = door();
  expect(() => new StateMachine(channel, { states: ['a', 'a'] })).toThrow(InvalidArgumentError);
  expect(() => machine.onEntry('ajar' as never, () => {})).toThrow('"shut" or "open" or "locked", got "ajar"');
  machine.start();
  expect(() => machine.transition('ajar' as never)).toThrow(InvalidArgumentError);
  expect(machine.state).toBe('shut');
});
