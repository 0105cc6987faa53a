import { newId } from '../base/ids.js';

/** A new string type that stands for `symbol`, as the name of an emitter's event. It has two levels, and is no pattern. */
export function newSymbolType({ description = '' }: symbol): string {
  return `symbol.${description.replace(/[*.]/g, '_')}#${newId()}`;
}

/** Such a type means nothing in another process, so no pattern takes it there. */
export function isSymbolType(type: string): boolean {
  return type.startsWith('symbol.') && /#[\w-]{21}$/.test(type);
}
