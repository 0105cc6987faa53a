// Writes the Markdown of one declaration. A link is written as `[text](api:Name)`, and pages.mjs finds its page.
import { ReflectionKind } from 'typedoc';
import ts from 'typescript';
import { isOwn } from './project.mjs';
import { SignaturePrinter } from './signatures.mjs';

const WIDTH = 120;

/** Most signatures name this type, so the index links to it once. */
const EXPLAINED_IN_INDEX = 'AnyMessage';

export const link = (name, text = name) => `[\`${text}\`](api:${name})`;
const codeBlock = (code) => `\`\`\`ts\n${code}\n\`\`\``;
const bullet = (text) => `- ${text.replaceAll(/\n(?=.)/g, '\n  ')}`;
const list = (title, items) => (items.length > 0 ? [...title, items.map(bullet).join('\n')] : []);
const hasOwnComment = (node) => ts.getJSDocCommentsAndTags(node).some(ts.isJSDoc);
const callsOf = (reflection) => reflection.signatures ?? [reflection.getSignature ?? reflection];

/** Joins items with commas, and starts a new line before one would pass the width. */
export function commaList(start, items, indent = '') {
  const lines = [start];
  for (const [index, item] of items.entries()) {
    const word = item + (index < items.length - 1 ? ',' : '.');
    if (lines.at(-1).length + word.length < WIDTH) lines[lines.length - 1] += ` ${word}`;
    else lines.push(indent + word);
  }
  return lines.join('\n');
}

function textOf(parts = []) {
  const textOfPart = ({ tag, text, target }) =>
    tag === '@link' ? (target?.parent?.kindOf(ReflectionKind.Module) ? link(target.name, text) : `\`${text}\``) : text;
  return parts.map(textOfPart).join('').trim();
}

export const summaryOf = (reflection) => textOf(callsOf(reflection)[0].comment?.summary);

/** Collects, beside the text, what the pages and their test need to know. */
export class SectionWriter {
  /** The types that the signatures so far have named, as reflections. */
  namedTypes = new Set();
  /** The names that lack a doc comment. */
  undocumented = [];
  /** Each `@example`, as `{ name, code }`. */
  examples = [];
  #project;
  #exported;

  constructor(project) {
    this.#project = project;
    this.#exported = new Set(project.entries.flatMap(({ exports }) => exports));
  }

  /** @returns the paragraphs of the section */
  async write(reflection, level) {
    const { name, signatures } = reflection;
    const heading = `${'#'.repeat(level)} ${name}`;
    const node = this.#project.nodeOf.get(reflection);
    if (reflection.kindOf(ReflectionKind.ClassOrInterface)) return [heading, ...(await this.#shape(reflection, level))];
    if (ts.isFunctionDeclaration(node)) return [heading, ...(await this.#calls(name, signatures, 'function'))];
    const printer = this.#printer();
    const code = await (ts.isTypeAliasDeclaration(node) ? printer.alias(node) : printer.constant(node));
    const fields = ts.isVariableDeclaration(node)
      ? (reflection.type.typeArguments?.[0] ?? reflection.type).declaration?.children
      : [];
    const details = this.#fields(name, fields ?? [], true);
    return [heading, ...this.#describe(name, callsOf(reflection)[0], code, printer, details)];
  }

  /** A class or an interface. Its methods get sections of their own, unless the type is not exported. */
  async #shape(reflection, level) {
    const { nodeOf, reflectionOf } = this.#project;
    const { name } = reflection;
    const isExported = this.#exported.has(reflection);
    const { own, inherited } = this.#membersOf(reflection);
    const sections = isExported ? own.filter((member) => this.#needsSection(member)) : [];
    const fields = own.filter((member) => !sections.includes(member));
    const calls = reflection.signatures ?? [];

    const printer = this.#printer();
    const showsBase = (symbol) => !reflectionOf.has(symbol) || this.#exported.has(reflectionOf.get(symbol));
    const nodes = [...calls, ...fields.flatMap(callsOf)].map((member) => nodeOf.get(member));
    const shape = await printer.shape(nodeOf.get(reflection), nodes, showsBase);
    const code =
      sections.length > 0 ? shape.replace(/(\{)\}$|\n\}$/, '$1\n  // The methods are listed below.\n}') : shape;

    const linkTo = (holder, member) =>
      this.#needsSection(member) ? link(`${holder.name}.${member.name}`, member.name) : `\`${member.name}\``;
    const details = [
      ...list(
        [],
        calls.map((call, index) => `Form ${index + 1}: ${this.#summary(`${name} (form ${index + 1})`, call)}`),
      ),
      ...this.#fields(name, fields, isExported),
      ...[...inherited].map(([base, members]) =>
        commaList(
          `From ${link(base.name)}:`,
          members.map((member) => linkTo(base, member)),
        ),
      ),
      ...(sections.length > 0
        ? [
            commaList(
              inherited.size > 0 ? 'Own methods:' : 'Methods:',
              sections.map((member) => linkTo(reflection, member)),
            ),
          ]
        : []),
    ];
    for (const base of inherited.keys()) printer.symbols.delete(nodeOf.get(base).symbol);
    const paragraphs = this.#describe(name, reflection, code, printer, details);
    for (const member of sections) {
      const title = `${name}.${member.name}`;
      paragraphs.push(`${'#'.repeat(level + 1)} ${title}`, ...(await this.#calls(title, callsOf(member), 'member')));
    }
    return paragraphs;
  }

  /** A member of a base type that is not exported counts as the type's own, since a reader knows no such base. */
  #membersOf(reflection) {
    const { nodeOf, reflectionOf } = this.#project;
    const own = [];
    const inherited = new Map();
    const constructorFirst = (a, b) => (b.name === 'constructor') - (a.name === 'constructor');
    for (const member of (reflection.children ?? []).toSorted(constructorFirst)) {
      const node = nodeOf.get(callsOf(member)[0]);
      if (!isOwn(node)) continue;
      if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Override && !hasOwnComment(node)) continue;
      const holder = ts.findAncestor(node, (each) => ts.isClassDeclaration(each) || ts.isInterfaceDeclaration(each));
      const base = reflectionOf.get(holder?.symbol);
      if (base === reflection || !this.#exported.has(base)) own.push(member);
      else inherited.set(base, [...(inherited.get(base) ?? []), member]);
    }
    // Through `Omit` and `Pick` the compiler gives members in an order that depends on unrelated code.
    const position = (member) => nodeOf.get(member).pos;
    for (const members of inherited.values()) members.sort((a, b) => position(a) - position(b));
    return { own, inherited: new Map([...inherited].sort(([a], [b]) => (a.name < b.name ? -1 : 1))) };
  }

  /** A constructor that only stores its arguments is explained by the fields. */
  #needsSection(member) {
    if (member.kindOf(ReflectionKind.Constructor)) {
      const node = this.#project.nodeOf.get(member.signatures[0]);
      return !node.parameters.every((parameter) => ts.isParameterPropertyDeclaration(parameter, node));
    }
    return member.kindOf(ReflectionKind.Method) || callsOf(member)[0].comment?.blockTags.length > 0;
  }

  #fields(holderName, fields, needComments) {
    const repeatsItsBase = (field) => field.overwrites && !hasOwnComment(this.#project.nodeOf.get(field));
    const described = fields
      .filter((field) => !field.kindOf(ReflectionKind.Constructor) && !repeatsItsBase(field))
      .filter((field) => needComments || summaryOf(field));
    return list(
      [],
      described.map((field) => `\`${field.name}\`: ${this.#summary(`${holderName}.${field.name}`, callsOf(field)[0])}`),
    );
  }

  /** Each overload of a function or a method. */
  async #calls(name, signatures, printAs) {
    const paragraphs = [];
    for (const [index, signature] of signatures.entries()) {
      const printer = this.#printer();
      const node = this.#project.nodeOf.get(signature);
      const code = await printer[printAs](node);
      const parameters = (signature.parameters ?? []).filter(({ comment }) => comment);
      const details = list(
        ['Parameters:'],
        parameters.map((each) => `\`${each.name}\`: ${summaryOf(each)}`),
      );
      // TypeDoc gives an overload with no comment the comment of its implementation.
      if (signatures.length > 1 && !hasOwnComment(node)) signature.comment = undefined;
      if (signatures.length > 1) paragraphs.push(`**Form ${index + 1} of ${signatures.length}**`);
      paragraphs.push(...this.#describe(name, signature, code, printer, details));
    }
    return paragraphs;
  }

  #describe(name, reflection, code, printer, details) {
    const tags = (tag) => reflection.comment?.getTags(tag).map(({ content }) => textOf(content)) ?? [];
    const types = [...printer.symbols].flatMap((symbol) => this.#project.reflectionOf.get(symbol) ?? []);
    for (const type of types) this.namedTypes.add(type);
    const others = types.filter((type) => type.name !== name.split('.')[0] && type.name !== EXPLAINED_IN_INDEX);
    const rejects = reflection.kindOf(ReflectionKind.CallSignature) && reflection.type?.name === 'Promise';
    const errors = tags('@throws').map((text) =>
      text.replace(/^`?([A-Z]\w+Error)\b`?/, (_, error) => this.#linkIfExported(error)),
    );
    return [
      codeBlock(code),
      this.#summary(name, reflection),
      ...tags('@remarks'),
      ...details,
      ...tags('@returns').map((text) => `Returns ${text.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase())}`),
      ...list([rejects ? 'Rejects with:' : 'Throws:'], errors),
      ...(others.length > 0
        ? [
            commaList(
              'Types:',
              others.map((type) => link(type.name)),
            ),
          ]
        : []),
      ...tags('@example').flatMap((text) => ['Example:', this.#example(name, text)]),
    ];
  }

  #summary(name, reflection) {
    const text = textOf(reflection.comment?.summary);
    if (!text) this.undocumented.push(name);
    return text;
  }

  /** In a doc comment, a decorator is written `\@Name`, or the compiler would take it for a tag. */
  #example(name, text) {
    const unescaped = text.replaceAll('\\@', '@');
    for (const [, code] of unescaped.matchAll(/^```[jt]sx?\n([^]*?)^```$/gm)) this.examples.push({ name, code });
    return unescaped;
  }

  #linkIfExported(name) {
    return [...this.#exported].some((each) => each.name === name) ? link(name) : `\`${name}\``;
  }

  #printer() {
    return new SignaturePrinter(this.#project.checker);
  }
}
