import { newId } from '../base/ids.js';
import type { Id } from '../base/types.js';

/** A subscriber, as the record of its object sees it. */
export interface Dependent {
  /** The registry that it is in. */
  readonly host: object;
  /** Whether it is the object itself, and not a function that is tied to it. */
  readonly unique: boolean;
  /** Takes this id, unless it has one. */
  assignId(id: Id): void;
  end(): void;
}

/**
 * What a center knows of one object, on however many channels it is: its id, and its subscribers.
 * It is the object's `WeakRef` too, which saves a tenth of a subscriber's memory.
 */
export class ObjectRecord extends WeakRef<object> {
  /** `undefined` until somebody reads `id`. */
  knownId: string | undefined = undefined;
  /** Most objects are on one channel, and need no map. In a map, an object goes by its registry, and a function by itself. */
  private dependents: Dependent | Map<object, Dependent> | undefined = undefined;

  /** The id that the object has on each channel where it was given none. */
  get id(): string {
    if (this.knownId === undefined) {
      this.knownId = newId();
      for (const dependent of this.all()) if (dependent.unique) dependent.assignId(this.knownId);
    }
    return this.knownId;
  }

  /** The subscriber that the object itself is in this registry. */
  subscriberIn(host: object): Dependent | undefined {
    const { dependents } = this;
    if (dependents instanceof Map) return dependents.get(host);
    return dependents && keyOf(dependents) === host ? dependents : undefined;
  }

  add(dependent: Dependent): void {
    const { dependents } = this;
    if (dependents === undefined) return void (this.dependents = dependent);
    const map = dependents instanceof Map ? dependents : new Map([[keyOf(dependents), dependents]]);
    this.dependents = map.set(keyOf(dependent), dependent);
  }

  delete(dependent: Dependent): void {
    if (this.dependents instanceof Map) this.dependents.delete(keyOf(dependent));
    else this.dependents = undefined;
  }

  all(): Dependent[] {
    const { dependents } = this;
    if (dependents instanceof Map) return [...dependents.values()];
    return dependents ? [dependents] : [];
  }
}

function keyOf(dependent: Dependent): object {
  return dependent.unique ? dependent.host : dependent;
}

function endDependents(record: ObjectRecord): void {
  for (const dependent of record.all()) dependent.end();
}

/** The records of one center. Each lasts as long as its object, so an object that comes and goes is registered once. */
export class ObjectRecords {
  /** One per center: a global one would keep every center alive that has a live subscriber. */
  readonly finalizer: FinalizationRegistry<ObjectRecord> | undefined =
    typeof FinalizationRegistry === 'function' ? new FinalizationRegistry(endDependents) : undefined;
  readonly #records = new WeakMap<object, ObjectRecord>();

  find(object: object): ObjectRecord | undefined {
    return this.#records.get(object);
  }

  findOrCreate(object: object): ObjectRecord {
    let record = this.#records.get(object);
    if (record === undefined) {
      this.#records.set(object, (record = new ObjectRecord(object)));
      this.finalizer?.register(object, record);
    }
    return record;
  }
}
