import { nanoid } from 'nanoid';
import { nanoid as nanoidWithoutCrypto } from 'nanoid/non-secure';

/** A new random id. nanoid joins it letter by letter, which V8 keeps as a rope of 330 bytes; `trim` leaves 40. */
export function newId(): string {
  try {
    return nanoid().trim();
  } catch {
    // React Native has no `crypto`, and workerd forbids it outside a request. An id grants nothing: it only has to be unique.
    return nanoidWithoutCrypto().trim();
  }
}
