import * as bus from 'broadcast-center';
import { BroadcastCenter, decoratorsFor, InvalidArgumentError } from 'broadcast-center';
import { build } from 'esbuild';
import { compileFunction } from 'node:vm';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { root } from './programs.js';

/** Adds `subscriber` to three channels, sends `'saved'` on each, and returns the ids of those where it was handled. */
function channelsThatReach(subscriber: object) {
  const center = new BroadcastCenter({ errors: 'throw' });
  const channels = [center.defaultChannel, center.createPublicChannel('users'), center.createPublicChannel('other')];
  // It needs one handler on each channel, to be added there.
  bus.declareHandlers(Object.assign(subscriber, { idle() {} }), { idle: { type: 'idle', isCommonReceiver: true } });
  for (const channel of channels) channel.addSubscriber(subscriber, { weak: false });
  return channels.filter((channel) => channel.broadcast({ type: 'saved' }).delivered > 0).map(({ id }) => id);
}

describe.each([false, true])('with experimentalDecorators: %s', (experimentalDecorators) => {
  /** An instance of the class `Subscriber` in `source`, which sees the bound decorators, and the plain ones in `bus`. */
  function instanceOf(source: string, channel?: object) {
    const { outputText } = ts.transpileModule(source, {
      compilerOptions: { target: ts.ScriptTarget.ES2022, experimentalDecorators },
    });
    const scope = { bus, ...decoratorsFor(channel) };
    return compileFunction(`${outputText}; return new Subscriber();`, Object.keys(scope))(...Object.values(scope));
  }

  it.each([
    ['its channelId', { channelId: 'users' }, ['users']],
    ['the id of its handle', new BroadcastCenter().createPrivateChannel({}, 'users'), ['users']],
    ['the default channel', undefined, ['default']],
    ['every channel', { isCommonReceiver: true }, ['default', 'users', 'other']],
  ])('a method and a field listen on %s', (_, channel, ids) => {
    for (const member of ['saved() {}', 'saved = () => {}'])
      expect(channelsThatReach(instanceOf(`class Subscriber { @OnMessage('saved') ${member} }`, channel))).toEqual(ids);
  });

  it("a class's plain Listener does not move a bound handler", () => {
    const source = `@bus.Listener({ channelId: 'other' }) class Subscriber { @OnMessage('saved') saved() {} }`;
    expect(channelsThatReach(instanceOf(source))).toEqual(['default']);
  });

  it('a bound Listener gives its channel to plain handlers', () => {
    const source = `@Listener() class Subscriber { @bus.OnMessage('saved') saved() {} }`;
    expect(channelsThatReach(instanceOf(source, { channelId: 'users' }))).toEqual(['users']);
  });

  it('options, defaults and producers take effect', () => {
    const subscriber = instanceOf(
      `@Listener({ priority: 3 }) class Subscriber {
        @OnMessage('saved') first() {}
        @OnMessage('saved', { priority: 1 }) second() {}
        @Produces('state') state() { return { type: 'state' }; }
      }`,
      { channelId: 'users' },
    );
    const users = new BroadcastCenter().createPublicChannel('users');
    users.addSubscriber(subscriber, { weak: false });
    expect(users.inspect().handlers.map(({ name, priority }) => `${name} ${priority}`)).toEqual([
      'first 3',
      'second 1',
    ]);
    const got = [];
    users.on('state', (message) => got.push(message));
    expect(got).toEqual([{ type: 'state' }]);
  });
});

const { OnMessage, Produces, Listener, declareHandlers } = decoratorsFor({ channelId: 'users' });

it.each([['saved'], [{ type: 'saved' }], [['closed', { type: ['saved'] }]]])('declareHandlers binds %j', (entry) => {
  const key = Symbol();
  expect(channelsThatReach(declareHandlers({ [key]() {} }, { [key]: entry }))).toEqual(['users']);
});

it('declareHandlers binds a producer, and takes defaults', () => {
  const subscriber = { saved() {}, state: () => ({ type: 'state' }) };
  declareHandlers(subscriber, { saved: 'saved', state: { produces: 'state' } }, { priority: 2 });
  const users = new BroadcastCenter().createPublicChannel('users');
  users.addSubscriber(subscriber, { weak: false });
  expect(users.inspect().handlers).toMatchObject([{ name: 'saved', priority: 2 }]);
  const got = [];
  users.on('state', (message) => got.push(message));
  expect(got).toEqual([{ type: 'state' }]);
});

it.each([
  ['a bare id', () => decoratorsFor('users'), /an object, got "users"/],
  ['a misspelt option', () => decoratorsFor({ channel: 'users' }), /among channelId, isCommonReceiver/],
  ['a port', () => decoratorsFor(new BroadcastCenter().createPrivateChannel({}, 'p').invite()), /among channelId/],
  ['another channel for a handler', () => OnMessage('a', { channelId: 'other' }), /has named the channel/],
  ['another channel for a producer', () => Produces('a', { channelId: 'other' }), /has named the channel/],
  ['every channel for a class', () => Listener({ isCommonReceiver: true }), /has named the channel/],
  ['another channel in an entry', () => declareHandlers({}, { a: { type: 'a', channelId: 1 } }), /has named/],
  ['options that are no object', () => OnMessage('a', 1), /options to be an object/],
  ['a misspelt handler option', () => OnMessage('a', { priorty: 1 }), /"priorty"/],
  ['an entry that is no type', () => declareHandlers({}, { a: null }), /handlers\.a to be a class or a string/],
  ['an empty list of entries', () => declareHandlers({}, { a: [] }), /handlers\.a/],
  ['handlers that are no object', () => declareHandlers({}, null), /handlers to be an object/],
])('it throws for %s', (_, call, text) => {
  expect(call).toThrow(InvalidArgumentError);
  expect(call).toThrow(text);
});

it('decoratorsFor is only in the bundles that import it', async () => {
  const bundle = async (names: string) => {
    const stdin = { contents: `export { ${names} } from 'broadcast-center'`, resolveDir: root };
    return (await build({ stdin, bundle: true, format: 'esm', write: false })).outputFiles[0].text;
  };
  expect(await bundle('BroadcastCenter, OnMessage')).not.toContain('has named the channel');
  expect(await bundle('decoratorsFor')).toContain('has named the channel');
});
