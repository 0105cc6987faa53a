import { expect, it } from 'vitest';
import { startTs, typeCheck } from '../programs.js';

const outputs = {
  'modular-app': [
    'mail to customer: 1 x tea ordered',
    'stock: 4 left',
    'mail to customer: 3 x tea ordered',
    'stock: 1 left',
    'mail to supplier: send more tea',
  ],
  'private-channel': [
    'client got token-1 from login',
    "an outsider sees { id: 'auth', kind: 'private', state: 'open' }",
    'an outsider that sends gets ERR_PERMISSION',
  ],
  'targeted-messaging': ['kitchen: on', 'porch: on', 'hall: off', 'kitchen: off', 'porch: off', 'reached 1 of 2'],
};

it.each(Object.entries(outputs))('%s prints what it should', async (name, lines) => {
  expect(await startTs(`examples/${name}.ts`).ended).toEqual({ code: 0, stdout: `${lines.join('\n')}\n`, stderr: '' });
});

it('async-jobs keeps to priorities and keys, and survives a failure', async () => {
  const { code, stdout, stderr } = await startTs('examples/async-jobs.ts').ended;
  const lines = stdout.trimEnd().split('\n');
  const about = (word) => lines.filter((line) => line.includes(word));
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(lines[0]).toBe('start urgent.pdf');
  expect(about('urgent')).toEqual(['start urgent.pdf', 'done urgent.pdf']);
  expect(about('draft')).toEqual(['start draft-1.txt', 'done draft-1.txt', 'start draft-2.txt', 'done draft-2.txt']);
  expect(about('setup')).toEqual(['start setup.exe', 'failed: Error: setup.exe is not allowed']);
  expect(lines.at(-1)).toBe('4 jobs settled, 1 failed');
});

it('the examples type-check', { timeout: 120_000 }, async () => {
  expect(await typeCheck('examples')).toEqual({ code: 0, stdout: '', stderr: '' });
});
