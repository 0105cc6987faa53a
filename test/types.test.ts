// Compiles the files of test/fixtures/types against the built package.
//
// A line after `// @ts-expect-error` must have an error, and no other line may. Where the comment goes on with a text in
// double quotes, the line must have one error only, which says that text in its first lines and lists no overloads.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { root } from './programs.js';

const folder = join(import.meta.dirname, 'fixtures', 'types');
const settings = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'ES2022',
  module: 'NodeNext',
  lib: ['ES2023', 'ESNext.Disposable', 'DOM'],
  types: ['node'],
};

const EXPECTATION = /\/\/ expected-error(?: "(.*)"$)?/;

/** The compiler would hide the errors that a comment expects, so it gets those comments under another name. */
function compile(files: string[], more: object = {}, sources: Record<string, string> = {}) {
  const { options } = ts.convertCompilerOptionsFromJson({ ...settings, ...more }, folder);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) =>
    (sources[path] ?? ts.sys.readFile(path))?.replaceAll('// @ts-expect-error', '// expected-error');
  return ts.createProgram(files, options, host);
}

/** The lines of a file whose errors are not the expected ones. */
function surprisesIn(program: ts.Program, path: string) {
  const file = program.getSourceFile(path);
  const errors = ts.getPreEmitDiagnostics(program, file).map(({ start = 0, messageText }) => ({
    line: file.getLineAndCharacterOfPosition(start).line,
    text: ts.flattenDiagnosticMessageText(messageText, '\n'),
  }));
  return file.text.split('\n').flatMap((code, line, lines) => {
    const texts = errors.filter((error) => error.line === line).map(({ text }) => text);
    return isAsExpected(texts, EXPECTATION.exec(lines[line - 1] ?? '')) ? [] : [{ line: line + 1, code, texts }];
  });
}

function isAsExpected(texts: string[], expectation: RegExpExecArray | null) {
  if (!expectation) return texts.length === 0;
  const [, wanted] = expectation;
  if (wanted === undefined) return texts.length > 0;
  return texts.length === 1 && texts[0].split('\n', 3).join().includes(wanted) && !texts[0].includes('overload');
}

describe.each([false, true])('with experimentalDecorators: %s', (experimentalDecorators) => {
  let program;
  beforeAll(() => {
    const files = readdirSync(folder).map((name) => join(folder, name));
    program = compile(files, { experimentalDecorators });
  }, 60_000);

  it.each([
    ['channels narrow their messages and refuse wrong ones', 'channels.ts'],
    ['a decorated handler must fit its type', 'handlers.ts'],
    ['a typed channel takes handlers of system messages', 'system-messages.ts'],
    ['a typed channel takes a base class of its messages', 'base-class.ts'],
    ['a class with no fields in the union does not spoil narrowing', 'empty-class.ts'],
    ["a bound decorator checks its handler against the channel's messages", 'bound-decorators.ts'],
    ['a declared reply is inferred and checked', 'replies.ts'],
    ['a request takes every message that a broadcast takes', 'request-arguments.ts'],
    ['a pattern must match a message', 'patterns.ts'],
    ['a misspelt grant or bridged type is an error', 'grants.ts'],
    ['generic code compiles', 'generic-code.ts'],
    ["an emitter checks its events, and fits node's helpers and RxJS", 'emitter.ts'],
    ['a test context fits every handler', 'test-context.ts'],
  ])('%s', (_, name) => expect(surprisesIn(program, join(folder, name))).toEqual([]));
});

/** Compiles a file that exists in memory only. */
function compileText(lines: string[]) {
  const path = join(folder, 'generated.ts');
  const program = compile([path], { types: [] }, { [path]: lines.join('\n') });
  return { program, surprises: surprisesIn(program, path) };
}

it('the compiler takes a pattern exactly when the bus matches it', async () => {
  const { BroadcastCenter } = await import('broadcast-center');
  const upToThree = (levels: string[]) =>
    levels.flatMap((a) => [a, ...levels.flatMap((b) => [`${a}.${b}`, ...levels.map((c) => `${a}.${b}.${c}`)])]);
  const patterns = upToThree(['a', 'b', '*', '**']).filter((text) => text.includes('*'));
  const lines = ["import type { Channel } from 'broadcast-center';", 'declare function of<M>(): Channel<M>;'];
  for (const pattern of patterns) {
    const channel = new BroadcastCenter().defaultChannel;
    channel.on(pattern, () => {});
    for (const type of [...upToThree(['a', 'b']), 'a.b.a.b', 'a..b', 'ab']) {
      if (channel.broadcast({ type }).delivered === 0) lines.push('// @ts-expect-error');
      lines.push(`of<{ type: '${type}' }>().hasSubscribers('${pattern}');`);
    }
  }
  expect(compileText(lines).surprises).toEqual([]);
});

it('a union of 300 messages is checked with a bounded amount of work', () => {
  const names = Array.from({ length: 300 }, (_, n) => `area${n % 30}.thing${n}.changed`);
  const used = names.slice(0, 30);
  const { program, surprises } = compileText([
    "import { decoratorsFor, request, type OwnedChannel, type Reply } from 'broadcast-center';",
    `type M = ${names.map((name, n) => `{ type: '${name}'; field${n}: 1; reply?: Reply<${n}> }`).join(' | ')};`,
    'declare const channel: OwnedChannel<M>;',
    'const { OnMessage } = decoratorsFor(channel);',
    ...used.flatMap((name, n) => [
      `channel.on('${name}', (message, { reply }) => message.field${n} && reply(${n}));`,
      `channel.on('area${n}.**', () => {});`,
      `request(channel, { type: '${name}', field${n}: 1 }) satisfies Promise<${n}>;`,
      `class Handler${n} { @OnMessage('${name}') handle(_: { field${n}: 1 }) {} }`,
    ]),
    `channel.invite({ send: ${JSON.stringify(used)}, receive: ['area1.*.changed', 'result', Number] });`,
    `// @ts-expect-error "Did you mean '"area1.thing1.changed"'?"`,
    "channel.invite({ send: ['area1.thing1.chagned'] });",
  ]);
  expect(surprises).toEqual([]);
  // Unlike a time, this count is the same on every machine. It is about 1.6 million.
  expect(program.getInstantiationCount()).toBeLessThan(2_500_000);
});

it('a project with declaration files can export its bound decorators, and checks the published types', () => {
  const project = mkdtempSync(join(tmpdir(), 'types-test-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  // A copy, since the compiler can name any type of a linked package by its relative path.
  for (const name of ['package.json', 'dist'])
    cpSync(join(root, name), join(project, 'node_modules/broadcast-center', name), { recursive: true });
  const path = join(project, 'users.mts');
  writeFileSync(
    path,
    `${readFileSync(join(folder, 'users.ts'), 'utf8')}
    import { BroadcastCenter, decoratorsFor, latest, OnMessage as Plain, request } from 'broadcast-center';
    import { messages, waitFor, type Channel } from 'broadcast-center';
    export const { OnMessage, Produces, Listener, declareHandlers } = decoratorsFor<Message>({ channelId: 'users' });
    export const channel = new BroadcastCenter().createPrivateChannel<Message>({}, 'users');
    export const decorators = decoratorsFor(channel);
    export const shortDecorators = [Plain('price'), OnMessage('price'), Produces('price')] as const;
    export const port = channel.invite({ send: ['price'] });
    export const price = request(channel, { type: 'price', item: 'tea' });
    export const onPrice = latest<Price, Message>(1, (_, { reply }) => reply(1));
    export const next = <M,>(of: Channel<M>) => [waitFor(of, '**'), messages(of, ['a.*', Number])] as const;
    export const last = <M extends { type: string }>(of: Channel<M>, name: M['type']) => of.getSticky(name);`,
  );
  const program = compile([path], { declaration: true, skipLibCheck: false, skipDefaultLibCheck: true, types: [] });
  const errors = ts.getPreEmitDiagnostics(program);
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
});
