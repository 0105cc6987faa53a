import { readdirSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, join } from 'node:path';
import * as bus from 'broadcast-center';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { surveyNames } from '../../build/internal-names.mjs';
import { node, tap } from '../bridge/support.js';
import { Saved } from '../messages.js';
import { root } from '../programs.js';
import { nextTurn } from '../support.js';

describe('the built package', () => {
  const chunks = readdirSync(join(root, 'dist'), { recursive: true })
    .filter((name) => name.endsWith('.js'))
    .map((name) => join(root, 'dist', name))
    .map((path) => ({ path, code: readFileSync(path, 'utf8') }));

  it('keeps public names, and those of classes and functions', () => {
    const receipt = new bus.BroadcastCenter().defaultChannel.broadcast('text');
    expect(Object.keys(receipt)).toEqual(['status', 'delivered', 'failed', 'errors']);
    for (const [name, value] of Object.entries(bus)) if (typeof value === 'function') expect(value.name).toBe(name);
  });

  it('keeps the field names of envelopes', async () => {
    const { channel } = node();
    const { sent } = await tap(channel);
    channel.broadcast(new Saved('a.ts'), { except: ['left'], flow: { id: 'f-1', parent: 'f-0' } });
    await nextTurn();
    expect(sent.map((text) => JSON.parse(text))).toEqual([
      {
        v: 1,
        id: expect.any(String),
        origin: expect.any(String),
        type: 'saved',
        except: ['left'],
        flow: { id: 'f-1', parent: 'f-0' },
        body: [{ path: 1 }, 'a.ts'],
      },
    ]);
  });

  it('has a short name for an internal method, and a source map that leads to the long one', () => {
    expect(chunks.filter(({ code }) => code.includes('.checkOpen('))).toEqual([]);

    const { path, code } = chunks.find(({ code }) => code.includes('const BaseChannel = class'));
    const map = new SourceMap(JSON.parse(readFileSync(`${path}.map`, 'utf8')));
    const originals = code.split('\n').flatMap((text, line) => {
      if (!/^ {4}[\w$]{1,2}\(\) \{$/.test(text)) return [];
      const { originalSource, originalLine, originalColumn } = map.findEntry(line, 4);
      const source = readFileSync(join(dirname(path), originalSource), 'utf8');
      return source.split('\n')[originalLine].slice(originalColumn);
    });
    expect(originals).toContain('checkOpen(): void {');
  });
});

describe('the choice of names', () => {
  const options = { strict: true, target: ts.ScriptTarget.ES2022, lib: ['lib.es2022.d.ts'], types: [] };
  const host = ts.createCompilerHost(options);
  const libraries = new Map();
  const dependency = `
    declare function connect(options: { host?: string }): { secret: number };
    declare class Client { secret?(): void }`;

  function isInternal(source: string, declarations = '') {
    const texts = { 'source.ts': `export {}; ${source}`, 'dependency.d.ts': dependency };
    const getSourceFile = (name, version) => {
      if (texts[name]) return ts.createSourceFile(name, texts[name], version);
      return libraries.get(name) ?? libraries.set(name, host.getSourceFile(name, version)).get(name);
    };
    const program = ts.createProgram(Object.keys(texts), options, { ...host, getSourceFile });
    expect(program.getSemanticDiagnostics(program.getSourceFile('source.ts')).map((d) => d.messageText)).toEqual([]);
    return surveyNames(program, [declarations]).internal.has('secret');
  }

  const data = 'const data = { secret: 1 };';
  const instance = 'class Box { secret = 1; open() {} } const box = new Box();';

  it.each([`${data} data.secret++`, `${data} const { secret } = data`, `${instance} new WeakSet().add(box)`])(
    'shortens the name in: %s',
    (source) => expect(isInternal(source)).toBe(true),
  );

  it('keeps a name of the published types', () => {
    expect(isInternal(data, 'export interface Options { secret: number }')).toBe(false);
  });

  it.each([
    `${data} 'secret' in data`,
    `${data} const read = (key: keyof typeof data) => data[key]`,
    `${data} for (const name in data);`,
    `${data} JSON.stringify({ list: [data] })`,
    `${data} const row: Record<string, number> = data`,
    `${data} const later: () => Promise<unknown> = async () => data`,
    `${data} function write<T>(value: T) { return JSON.stringify(value) } write(data)`,
    `${data} throw data`,
    `${data} connect({}).secret`,
    `${data} const options = { host: '', ...data }; connect(options)`,
    `${instance} JSON.stringify({ box })`,
    `${instance} Object.keys(box)`,
    `const row: { secret: number } = JSON.parse('')`,
    `const read = (row: unknown) => (row as { secret: number }).secret`,
    `const has = (row: unknown): row is { secret: number } => true`,
    `const own: { secret: number } = connect({})`,
    `class Own extends Client { secret() {} }`,
    `declare const global: { secret: number }`,
  ])('keeps the name in: %s', (source) => expect(isInternal(source)).toBe(false));
});
