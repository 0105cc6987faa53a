import { expect, it } from 'vitest';
import { start } from '../programs.js';

// These take much memory each. `npm run bounds` fills the others too.
it.each(['keyed-job', 'request', 'waitFor'])(
  'a runaway of the kind %s ends in a LimitError, under a heap of 1.5 GB',
  async (way) => {
    const { code, stdout } = await start(process.execPath, ['bench/bounds.js', way]).ended;
    expect(stdout).toContain('LimitError after about 1,000,000');
    expect(code).toBe(0);
    // The caller's own `catch` on each promise takes some 240 MB more, and the collector needs room to work.
    expect(Number(/at (\d+) MB/.exec(stdout)[1])).toBeLessThan(way === 'waitFor' ? 1300 : 1350);
  },
  120_000,
);
