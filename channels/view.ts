// Ports, publishers and patterns are frozen objects of closures, so that their holder has nothing else to reach.
import { definePublicObject } from '../lib/core/base/public-object.js';
import { sources, type Source } from './sources.js';

function prototypeOfViews(name: string): object {
  return definePublicObject<{ id?: unknown }>({}, name, (view) => ({
    ...('id' in view && { id: view.id }),
    on: sources.get(view)?.description,
  }));
}

export const portPrototype = /* @__PURE__ */ prototypeOfViews('Port');
export const publisherPrototype = /* @__PURE__ */ prototypeOfViews('Publisher');
export const subscribablePrototype = /* @__PURE__ */ prototypeOfViews('Subscribable');

/** A frozen object that has these members only. The extras act through `source` when they are given it. */
export function createView<Members extends object>(prototype: object, members: Members, source: Source): Members {
  const view = Object.freeze(Object.assign(Object.create(prototype) as object, members));
  sources.set(view, source);
  return view;
}
