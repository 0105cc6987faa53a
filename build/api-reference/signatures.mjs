// Prints declarations as the source spells them, without bodies, comments and the types that only serve the compiler.
import { format } from 'prettier';
import ts from 'typescript';

/** Each of these types takes the values of its first type argument. The others only improve the compiler's errors. */
const STANDS_FOR_FIRST_ARGUMENT = new Set(['Asked', 'Checked', 'Inferring', 'NoInfer', 'RequestMessage']);

/** A rest parameter of this name takes no argument. It only makes the compiler choose an overload. */
const OVERLOAD_SELECTOR = 'none';

const ELIDED = '__elided__';
const STYLE = { parser: 'typescript', singleQuote: true, printWidth: 100, objectWrap: 'collapse' };

const isComputed = (node) =>
  ts.isConditionalTypeNode(node) || ts.isMappedTypeNode(node) || ts.forEachChild(node, isComputed);
const hasFlag = (node, flag) => Boolean(ts.getCombinedModifierFlags(node) & flag);

/** The symbol that a type reference, a `typeof` or a base type names. */
export function symbolNamedBy(node, checker) {
  const name = node.typeName ?? node.exprName ?? (ts.isExpressionWithTypeArguments(node) ? node.expression : undefined);
  const symbol = name && checker.getSymbolAtLocation(name);
  return symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** Prints one code block. Afterwards, `symbols` has each type that the block names. */
export class SignaturePrinter {
  symbols = new Set();
  #checker;
  #printer = ts.createPrinter({ removeComments: true }, { substituteNode: (_, node) => this.#simplify(node) });

  constructor(checker) {
    this.#checker = checker;
  }

  function(node) {
    return formatted(`function ${node.name.text}${this.#call(node)};`);
  }

  /** A method, constructor, property or call signature, without its class or interface. */
  async member(node) {
    const keyword = ts.isTypeElement(node) && !ts.isGetAccessor(node) ? 'interface' : 'abstract class';
    const lines = (await formatted(`${keyword} X { ${this.#member(node)} }`)).split('\n').slice(1, -1);
    const text = lines.map((line) => line.slice(2)).join('\n');
    return ts.isConstructorDeclaration(node) ? text.replace('constructor', `new ${node.parent.name.text}`) : text;
  }

  /** A class or an interface with these members. It names only the base types that `showsBase` accepts. */
  shape(node, members, showsBase) {
    const kind = ts.isClassDeclaration(node) ? 'class' : 'interface';
    const bases = (node.heritageClauses ?? [])
      .filter(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)
      .flatMap(({ types }) => types.filter((base) => showsBase(symbolNamedBy(base, this.#checker))));
    return formatted(
      `${hasFlag(node, ts.ModifierFlags.Abstract) ? 'abstract ' : ''}${kind} ${node.name.text}` +
        `${this.#typeParameters(node)} ${bases.length > 0 ? `extends ${this.#list(bases)}` : ''} ` +
        `{ ${members.map((member) => this.#member(member)).join('\n')} }`,
    );
  }

  /** The definition of a conditional or mapped type would not help a reader, so its comment has to explain it. */
  async alias(node) {
    const definition = isComputed(node.type) ? ELIDED : this.#print(node.type);
    const text = await formatted(`type ${node.name.text}${this.#typeParameters(node)} = ${definition};`);
    return text.replace(ELIDED, '/* computed by the compiler */');
  }

  constant(node) {
    return formatted(`const ${node.name.text}: ${this.#typeOf(node)};`);
  }

  #member(node) {
    if (ts.isConstructorDeclaration(node)) return `constructor${this.#call(node)};`;
    if (ts.isCallSignatureDeclaration(node)) return `${this.#call(node)};`;
    const name = `${hasFlag(node, ts.ModifierFlags.Static) ? 'static ' : ''}${this.#print(node.name)}${node.questionToken ? '?' : ''}`;
    if (ts.isMethodDeclaration(node) || ts.isMethodSignature(node)) return `${name}${this.#call(node)};`;
    const isReadonly = hasFlag(node, ts.ModifierFlags.Readonly) || ts.isGetAccessor(node);
    return `${isReadonly ? 'readonly ' : ''}${name}: ${this.#typeOf(node)};`;
  }

  #call(node) {
    const parameters = node.parameters
      .filter(({ dotDotDotToken, name }) => !(dotDotDotToken && name.text === OVERLOAD_SELECTOR))
      .map((parameter) => {
        const { dotDotDotToken, name, questionToken, initializer } = parameter;
        return `${dotDotDotToken ? '...' : ''}${this.#print(name)}${questionToken || initializer ? '?' : ''}: ${this.#typeOf(parameter)}`;
      });
    return `${this.#typeParameters(node)}(${parameters.join(', ')})${node.type ? `: ${this.#print(node.type)}` : ''}`;
  }

  #typeParameters({ typeParameters }) {
    return typeParameters ? `<${this.#list(typeParameters)}>` : '';
  }

  #typeOf(node) {
    if (node.type) return this.#print(node.type);
    return this.#checker.typeToString(
      this.#checker.getTypeAtLocation(node),
      undefined,
      ts.TypeFormatFlags.NoTruncation,
    );
  }

  #list(nodes) {
    return nodes.map((node) => this.#print(node)).join(', ');
  }

  #print(node) {
    return this.#printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
  }

  #simplify(node) {
    if (ts.isTypeReferenceNode(node) && STANDS_FOR_FIRST_ARGUMENT.has(node.typeName.text))
      return this.#simplify(node.typeArguments[0]);
    const symbol = symbolNamedBy(node, this.#checker);
    if (symbol) this.symbols.add(symbol);
    return node;
  }
}

async function formatted(code) {
  return (await format(code, STYLE)).trimEnd();
}
