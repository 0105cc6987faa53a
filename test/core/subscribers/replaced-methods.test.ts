import { BroadcastCenter, declareHandlers } from 'broadcast-center';
import { describe, expect, it, vi } from 'vitest';
import { nextTurn } from '../../support.js';

describe.each([true, false])('with weak: %s', (weak) => {
  describe.each([{}, { filter: () => true }, { runOn: 'pool' } as const])('and the options %o', (options) => {
    it.each(['object', 'prototype'])(
      'a method that is replaced on the %s is used from the next turn on',
      async (where) => {
        class Tab {
          refresh() {
            got.push('real');
          }
        }
        declareHandlers(Tab, { refresh: { type: String, ...options } });
        const [center, tab, got] = [new BroadcastCenter(), new Tab(), []];
        center.defaultChannel.addSubscriber(tab, { weak });
        const send = async () => (await nextTurn(), center.broadcast('x'), center.whenIdle());

        await send();
        const spy = vi
          .spyOn(where === 'object' ? tab : Tab.prototype, 'refresh')
          .mockImplementation(() => void got.push('spy'));
        await send();
        spy.mockRestore();
        await send();
        expect([got, tab]).toEqual([['real', 'spy', 'real'], expect.any(Tab)]);
      },
    );
  });
});
