// Finds the property names that nothing outside the package can see. A name is judged as a whole: one reason to keep
// it, anywhere in the source, keeps it everywhere.
import ts from 'typescript';

const { ObjectFlags, SymbolFlags, TypeFlags } = ts;

/** The runtime looks these up on any object, with no type to say so. */
const PROTOCOL_NAMES = 'constructor prototype then toJSON toString valueOf next return throw done value'.split(' ');

/** The functions that read an object's names as text. */
const REFLECTION =
  /^(JSON\.stringify|structuredClone|Object\.(keys|entries|getOwnProperty\w+)|Reflect\.ownKeys)$|\.postMessage$/;

function visit(node, action) {
  action(node);
  ts.forEachChild(node, (child) => visit(child, action));
}

const isMember = (node) =>
  ts.isClassElement(node) ||
  ts.isTypeElement(node) ||
  ts.isObjectLiteralElement(node) ||
  ts.isParameterPropertyDeclaration(node, node.parent);

const nameOf = ({ name }) => (name && ts.isIdentifier(name) ? name.text : undefined);
const isAmbient = (node) => ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Ambient;
const partsOf = (type) => (type.isUnionOrIntersection() ? type.types.flatMap(partsOf) : [type]);
const isInstance = (type) => Boolean(type.symbol?.flags & SymbolFlags.Class);

/** `new Map()` has the type `Map<any, any>`, though nothing untyped is in it. */
const isEmptyCollection = (node) =>
  ts.isNewExpression(node) && !node.arguments?.length && /^(Weak)?(Map|Set)$/.test(node.expression.text);

class NameSurvey {
  /** The names that the source declares. */
  declared = new Set();
  /** The names that must stay. */
  kept = new Set(PROTOCOL_NAMES);

  #program;
  #checker;
  #sources;
  #exposed = new Set();
  #reflected = new Set();
  #compared = new Map();

  constructor(program, sources) {
    this.#program = program;
    this.#checker = program.getTypeChecker();
    this.#sources = new Set(sources);
  }

  /** Keeps every member and string of a published declaration file. */
  readDeclarations(text) {
    visit(ts.createSourceFile('public.d.ts', text, ts.ScriptTarget.Latest, true), (node) => {
      if (isMember(node)) this.kept.add(nameOf(node));
      if (ts.isStringLiteralLike(node)) this.kept.add(node.text);
    });
  }

  readSource(file) {
    visit(file, (node) => {
      if (isMember(node) && nameOf(node)) this.declared.add(nameOf(node));
      if (ts.isTypeElement(node) && ts.findAncestor(node, isAmbient)) this.kept.add(nameOf(node));
      this.#readText(node);
      this.#readAccess(node);
      this.#readFlow(node);
    });
  }

  /** A string can be a key, and so can each name that a regular expression spells out. */
  #readText(node) {
    if (ts.isStringLiteralLike(node) && !ts.isLiteralTypeNode(node.parent)) this.kept.add(node.text);
    if (ts.isRegularExpressionLiteral(node)) for (const word of node.text.split(/\W+/)) this.kept.add(word);
  }

  /** Looks at each way to reach a property: by name, by a key, by enumeration and by overriding. */
  #readAccess(node) {
    if (ts.isPropertyAccessExpression(node)) {
      this.#checkDeclared(this.#typeOf(node.expression), node.name.text);
    } else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent) && !node.dotDotDotToken) {
      this.#checkDeclared(this.#typeOf(node.parent), (node.propertyName ?? node.name).text);
    } else if (ts.isElementAccessExpression(node)) {
      const keys = partsOf(this.#constraintOf(this.#typeOf(node.argumentExpression)));
      for (const key of keys) if (key.isStringLiteral()) this.kept.add(key.value);
    } else if (ts.isForInStatement(node)) {
      this.#expose(this.#typeOf(node.expression), true);
    } else if (ts.isCallExpression(node) && REFLECTION.test(node.expression.getText())) {
      for (const argument of node.arguments) this.#expose(this.#typeOf(argument), true);
    } else if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.InKeyword) {
      if (this.#typeOf(node.left).flags & TypeFlags.String) this.#expose(this.#typeOf(node.right), true);
    } else if (ts.isExpressionWithTypeArguments(node) && ts.isClassLike(node.parent.parent)) {
      this.#keepForeignMembers(this.#typeOf(node));
    }
  }

  /** Compares the type that a value has with the type that it is taken for. */
  #readFlow(node) {
    if (ts.isAssertionExpression(node)) {
      const [from, to] = [this.#typeOf(node.expression), this.#typeOf(node)];
      this.#compare(from, to);
      this.#compare(to, from);
      this.#keepClaimed(from, to);
      if (to.flags & TypeFlags.Any || to.getStringIndexType()) this.#expose(from, true);
    } else if (ts.isTypePredicateNode(node) && node.type) {
      this.#expose(this.#typeOf(node.type));
    } else if (ts.isThrowStatement(node)) {
      this.#expose(this.#typeOf(node.expression));
    } else if (ts.isExpression(node) && !ts.isPartOfTypeNode(node)) {
      const expected = this.#checker.getContextualType(node);
      if (expected && !isEmptyCollection(node)) this.#compare(this.#typeOf(node), expected);
    }
    if (ts.isCallExpression(node)) this.#readGenericCall(node);
  }

  /** A cast can give a value members that it was not known to have. Unless a class has them, others put them there. */
  #keepClaimed(from, to) {
    for (const part of partsOf(to)) {
      if (isInstance(part)) continue;
      for (const member of this.#ownMembersOf(part)) {
        if (partsOf(from).some((known) => known.getProperty(member.name))) continue;
        this.kept.add(member.name);
        this.#expose(this.#typeOfMember(member));
      }
    }
  }

  /** A generic function knows no more of a `T` than of an `unknown`. Those of the language itself only hold it. */
  #readGenericCall(call) {
    const { declaration } = this.#checker.getResolvedSignature(call) ?? {};
    if (!declaration?.typeParameters || this.#program.isSourceFileDefaultLibrary(declaration.getSourceFile())) return;
    call.arguments.forEach((argument, index) => {
      const parameter = declaration.parameters[index] ?? declaration.parameters.at(-1);
      this.#compare(this.#typeOf(argument), this.#typeOf(parameter));
    });
  }

  #compare(actual, expected) {
    if (actual === expected) return;
    const seen = this.#compared.get(actual) ?? new Set();
    if (seen.has(expected)) return;
    this.#compared.set(actual, seen.add(expected));
    const wantedParts = partsOf(expected);
    for (const given of partsOf(actual)) {
      if (wantedParts.includes(given) && !expected.isIntersection()) continue;
      for (const wanted of wantedParts) this.#compareParts(given, wanted);
    }
  }

  #compareParts(given, wanted) {
    // The type of a destructuring pattern has `any` for each name that it reads.
    if (wanted.pattern) return;
    // As an `object`, what has methods is held for its identity.
    if (wanted.flags & TypeFlags.NonPrimitive && this.#hasMethods(given)) return;
    if (this.#isOpaque(wanted)) return this.#expose(given);
    if (given.flags & TypeFlags.Any) return this.#expose(wanted);
    if (!(given.flags & wanted.flags & TypeFlags.Object)) return;

    // Code outside may read more than its type admits to.
    if (wanted.getProperties().length > 0 && this.#ownMembersOf(wanted).length === 0 && !isInstance(wanted)) {
      if (this.#ownMembersOf(given).length > 0) this.#expose(given);
    }
    this.#compareItems(given, wanted);
    this.#keepForeignMembers(wanted, given);
    this.#keepForeignMembers(given, wanted);
    for (const member of this.#ownMembersOf(given)) {
      const counterpart = wanted.getProperty(member.name);
      if (counterpart) this.#compare(this.#typeOfMember(member), this.#typeOfMember(counterpart));
    }
    const [call, wantedCall] = [given.getCallSignatures()[0], wanted.getCallSignatures()[0]];
    if (!call || !wantedCall) return;
    this.#compare(call.getReturnType(), wantedCall.getReturnType());
    call.parameters.slice(0, wantedCall.parameters.length).forEach((parameter, index) => {
      this.#compare(this.#typeOfMember(wantedCall.parameters[index]), this.#typeOfMember(parameter));
    });
  }

  #compareItems(given, wanted) {
    const [items, wantedItems] = [this.#itemsOf(given), this.#itemsOf(wanted)];
    const isAlike = given.target === wanted.target || [given, wanted].every((type) => this.#checker.isTupleType(type));
    items.forEach((item, index) => {
      const counterpart = wantedItems[isAlike ? index : 0];
      if (counterpart) this.#compare(item, counterpart);
    });
  }

  #hasMethods(type) {
    return this.#ownMembersOf(this.#constraintOf(type)).some(({ flags }) => flags & SymbolFlags.Method);
  }

  /**
   * Keeps all names of data that may be read, written or serialized with no regard to its type. An instance of a class
   * with methods is not data, unless `isReflected` says that its names are in fact read.
   */
  #expose(type, isReflected = false) {
    const done = isReflected ? this.#reflected : this.#exposed;
    for (const part of partsOf(this.#constraintOf(type))) {
      if (!(part.flags & TypeFlags.Object) || done.has(part)) continue;
      if (!isReflected && isInstance(part) && this.#hasMethods(part)) continue;
      done.add(part);
      for (const item of this.#itemsOf(part)) this.#expose(item, isReflected);
      for (const member of this.#ownMembersOf(part)) {
        this.kept.add(member.name);
        this.#expose(this.#typeOfMember(member), isReflected);
      }
    }
  }

  /** Keeps a name unless the type declares it, and only in the source. */
  #checkDeclared(type, name) {
    const members = partsOf(this.#constraintOf(type)).flatMap((part) => (name && part.getProperty(name)) || []);
    if (members.length === 0 || !members.every((member) => this.#isOwn(member))) this.kept.add(name);
  }

  /** Keeps the names that the runtime or a dependency declares on `type`: all, or those that `other` has too. */
  #keepForeignMembers(type, other = type) {
    for (const member of type.getProperties()) {
      if (!this.#isOwn(member) && other.getProperty(member.name)) this.kept.add(member.name);
    }
  }

  /** Whether a type says nothing of the names in a value: `unknown`, `any`, `object`, `{}`, a record or a `T`. */
  #isOpaque(type) {
    if (type.flags & (TypeFlags.Any | TypeFlags.Unknown | TypeFlags.NonPrimitive)) return true;
    if (type.flags & TypeFlags.Instantiable)
      return partsOf(this.#constraintOf(type)).some((part) => part === type || this.#isOpaque(part));
    if (!(type.flags & TypeFlags.Object)) return false;
    const members = [type.getProperties(), type.getCallSignatures(), type.getConstructSignatures()].flat();
    return members.length === 0 || type.getStringIndexType() !== undefined;
  }

  #isOwn({ flags, declarations = [] }) {
    const isInSource = (declaration) => this.#sources.has(declaration.getSourceFile());
    return Boolean(flags & SymbolFlags.ClassMember) && declarations.length > 0 && declarations.every(isInSource);
  }

  #ownMembersOf(type) {
    return type.getProperties().filter((member) => this.#isOwn(member) && !member.name.startsWith('#'));
  }

  /** What an array, a promise, a map or a record holds. */
  #itemsOf(type) {
    const items =
      type.objectFlags & ObjectFlags.Reference
        ? this.#checker.getTypeArguments(type).slice(0, type.target.typeParameters?.length ?? 0)
        : [];
    return [...items, type.getStringIndexType() ?? []].flat();
  }

  #constraintOf(type) {
    return this.#checker.getBaseConstraintOfType(type) ?? type;
  }

  #typeOf(node) {
    return this.#checker.getTypeAtLocation(node);
  }

  #typeOfMember(symbol) {
    return this.#checker.getTypeOfSymbol(symbol);
  }
}

/**
 * @param program the TypeScript program of the source
 * @param declarations the texts of the published `.d.ts` files
 * @returns `internal`, the names that may change, and `kept`, those that may not
 */
export function surveyNames(program, declarations) {
  const sources = program.getSourceFiles().filter((file) => !file.isDeclarationFile);
  const survey = new NameSurvey(program, sources);
  for (const text of declarations) survey.readDeclarations(text);
  for (const file of sources) survey.readSource(file);
  const { declared, kept } = survey;
  return { internal: new Set([...declared].filter((name) => !kept.has(name))), kept };
}
