import { declareHandlers, handlersOf, InvalidArgumentError, OnMessage, Produces } from 'broadcast-center';
import { expect, it } from 'vitest';

it('lists the handlers and producers that an object has or inherits, with their channels', () => {
  class Base {
    @OnMessage([String, 'saved']) log() {}
  }
  class Service extends Base {
    @OnMessage('order.*', { channelId: 'orders' }) ship() {}
    @Produces(Number, { isCommonReceiver: true }) count() {}
  }
  expect(handlersOf(new Service())).toEqual([
    { name: 'log', types: ['String', 'saved'], channelId: 'default' },
    { name: 'ship', types: ['order.*'], channelId: 'orders' },
    { name: 'count', types: ['Number'], channelId: undefined },
  ]);
  expect(handlersOf(declareHandlers({ own() {} }, { own: 'a' }))).toHaveLength(1);
});

it('finds none on other objects, and refuses what is no object', () => {
  expect([{}, [], () => {}, Object.create(null)].flatMap(handlersOf)).toEqual([]);
  expect(() => handlersOf(null)).toThrow(InvalidArgumentError);
});
