// Runs the generated programs of test/model with an inspector mounted. They have retries, timeouts, aborts and halts.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { programs } from '../model/async-program.js';
import { runProgram } from '../model/run-async-program.js';
import { importWithSliceClock } from '../model/virtual-clock.js';

it('the pool keeps its promises, and no row stays unfinished', { timeout: 240_000 }, async () => {
  const bus = await importWithSliceClock(() => import('broadcast-center'));
  const { createPage, mount } = await import('./support.js');
  const page = createPage();
  const totals = { sent: 0, failed: 0 };
  let panel;
  class InspectedCenter extends bus.BroadcastCenter {
    constructor(options) {
      super(options);
      panel = mount(this, { maxMessages: 2 }, page);
    }
    createPrivateChannel(...args) {
      const handle = super.createPrivateChannel(...args);
      panel.inspector.addChannel(handle);
      return handle;
    }
  }
  const property = fc.asyncProperty(programs(false), async (program) => {
    const { faults } = await runProgram({ ...bus, BroadcastCenter: InspectedCenter }, program);
    const { sent, failed, unfinished } = panel.counts();
    panel.inspector.unmount();
    expect({ faults, unfinished }).toEqual({ faults: [], unfinished: 0 });
    totals.sent += sent;
    totals.failed += failed;
  });
  await fc.assert(property, { seed: 1, numRuns: 200, endOnFailure: true });
  expect(totals.sent).toBeGreaterThan(1000);
  expect(totals.failed).toBeGreaterThan(50);
});
