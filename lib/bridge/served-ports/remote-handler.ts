// One handler of a guest, as it is described to the host that subscribes for it.
import { aBoolean, aPriority, checkOptions, describe, type Rule, type Rules } from '../../core/base/checks.js';
import { EnvelopeError } from '../../core/base/errors.js';
import { isPattern } from '../../core/message/pattern.js';
import { ANY, covers, routingKeyOfType, type TypeKey } from '../../core/message/routing-key.js';
import type { Class, MessageType } from '../../core/message/types.js';
import type { HandlerSpec } from '../../core/subscribers/handler-spec.js';
import type { HandlerOptions } from '../../core/subscribers/types.js';
import type { Header } from '../wire/envelope.js';
import type { WireTypes } from '../wire/wire-types.js';

type Options = Pick<HandlerOptions, 'priority' | 'exact' | 'sticky' | 'receiveCancelled'>;

interface RemoteHandler extends Options {
  /** Whether it takes `Object`. */
  any?: boolean;
  /** Wire names of classes. */
  classes?: string[];
  /** String types and patterns. */
  names?: string[];
}

const someNames: Rule = [
  'at most 100 names of at most 200 characters',
  (v) => Array.isArray(v) && v.length <= 100 && v.every((name) => typeof name === 'string' && name.length <= 200),
];

const rules: Rules<RemoteHandler> = {
  any: aBoolean,
  classes: someNames,
  names: someNames,
  priority: aPriority,
  exact: aBoolean,
  sticky: aBoolean,
  receiveCancelled: aBoolean,
};

/** The wire names of a class, or else of its listed subclasses. */
function classesOf(type: TypeKey, types: WireTypes): string[] {
  if (type === ANY || typeof type === 'string') return [];
  const own = types.all.filter(({ key }) => key === type);
  return (own.length > 0 ? own : types.all.filter(({ key }) => covers(type, routingKeyOfType(key)))).map(
    ({ name }) => name,
  );
}

/** Whether a message of this type could ever come. */
export function canArrive(type: TypeKey, types: WireTypes): boolean {
  if (typeof type === 'string') return isPattern(type) || types.named(type) !== undefined;
  return type === ANY || classesOf(type, types).length > 0;
}

export function toRemoteHandler(spec: HandlerSpec, types: WireTypes): RemoteHandler {
  const { exact, sticky, receiveCancelled } = spec.options;
  return {
    any: spec.types.includes(ANY),
    classes: spec.types.flatMap((type) => classesOf(type, types)),
    names: spec.types.filter((type) => typeof type === 'string'),
    priority: spec.priority,
    exact,
    sticky,
    receiveCancelled,
  };
}

/** The rest of the description. It goes in the header, where a host that does not know a field ignores it. */
export function toRemoteHeader(spec: HandlerSpec, types: WireTypes): Pick<Header, 'subclasses' | 'hasMailbox'> {
  const unlisted = spec.types.filter((type) => !types.all.some(({ key }) => key === type));
  const subclasses = unlisted.map((type) => classesOf(type, types)).filter(({ length }) => length > 0);
  return { subclasses, hasMailbox: spec.options.runOn === 'mailbox' };
}

/** The arguments for `on` that a description stands for. Throws unless it is well formed. */
export function fromRemoteHandler(
  description: unknown,
  { subclasses = [] }: Header,
  types: WireTypes,
): { wanted: MessageType[]; options: Options } {
  const { any, classes = [], names = [], ...options } = checkOptions(description as RemoteHandler, rules);
  const named = [...classes];
  // The port is asked for the base class, as a local one would be. It is not refused for a subclass that has no grant.
  const bases = subclasses.map((group) => {
    for (const name of group) if (named.includes(name)) named.splice(named.indexOf(name), 1);
    return nearestBaseOf(group.map((name) => listedClass(name, types)));
  });
  const listed = named.map((name) => listedClass(name, types));
  return { wanted: [...(any ? [Object] : []), ...listed, ...bases, ...names], options };
}

/** The first class that all of these are, or extend. */
function nearestBaseOf(classes: readonly Class[]): Class {
  let base: unknown = classes[0];
  const isBaseOf = (type: Class): boolean => type === base || type.prototype instanceof (base as Class);
  while ((base as Class | undefined)?.prototype && !classes.every(isBaseOf)) base = Reflect.getPrototypeOf(base!);
  return (base as Class | undefined)?.prototype ? (base as Class) : Object;
}

function listedClass(name: string, types: WireTypes): Class {
  const type = types.named(name)?.type;
  if (typeof type === 'function') return type as Class;
  throw new EnvelopeError(`A subscription names the class ${describe(name)}, which the host has not listed in types.`);
}
