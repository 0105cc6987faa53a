import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, describe, expect, it } from 'vitest';

const folder = join(import.meta.dirname, 'fixtures', 'types');
const settings = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'ES2022',
  module: 'NodeNext',
  lib: ['ES2023', 'ESNext.Disposable', 'DOM'],
  types: [],
};

describe.each([false, true])('with experimentalDecorators: %s', (experimentalDecorators) => {
  let program;
  beforeAll(() => {
    const { options } = ts.convertCompilerOptionsFromJson({ ...settings, experimentalDecorators }, folder);
    program = ts.createProgram(
      readdirSync(folder).map((name) => join(folder, name)),
      options,
    );
  }, 60_000);

  function expectNoErrors(name) {
    const file = program.getSourceFile(join(folder, name));
    const errors = ts
      .getPreEmitDiagnostics(program, file)
      .map(
        ({ start = 0, messageText }) =>
          `${name}:${file.getLineAndCharacterOfPosition(start).line + 1} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
      );
    expect(errors).toEqual([]);
  }

  it('channels narrow their messages and refuse wrong ones', () => expectNoErrors('channels.ts'));
  it('a decorated handler must fit its type', () => expectNoErrors('handlers.ts'));
  it('a typed channel takes handlers of system messages', () => expectNoErrors('system-messages.ts'));
  it('a typed channel takes a base class of its messages', () => expectNoErrors('base-class.ts'));
  it('a class with no fields in the union does not spoil narrowing', () => expectNoErrors('empty-class.ts'));
});
