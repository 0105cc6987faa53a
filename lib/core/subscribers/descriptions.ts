import { describe } from '../base/checks.js';
import type { Binding } from './binding.js';
import { FUNCTION } from './handler-spec.js';

/** The name of an object's class. A class that has static handlers stands for itself. */
export function classNameOf(target: object): string {
  try {
    const name: unknown = (typeof target === 'function' ? target : Reflect.getPrototypeOf(target)!.constructor).name;
    return (typeof name === 'string' && name) || 'Object';
  } catch {
    return 'Object'; // It has no prototype, or is a revoked proxy.
  }
}

/** Names a handler for an error or a log: its method and class, or its function and what that is tied to. */
export function describeHandler({ spec, subscriber }: Binding): string {
  const target = subscriber.record?.deref();
  const owner = target
    ? ` (${spec.identity === FUNCTION ? 'tied to ' : ''}class ${describe(classNameOf(target))})`
    : '';
  return `handler ${spec.name ? `${describe(spec.name)} ` : ''}of subscriber ${describe(subscriber.id)}${owner}`;
}
