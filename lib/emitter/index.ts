export { createEmitter } from './emitter.js';
export type { Emitter, EmitterListener, EventMessage, ListenerOptions } from './types.js';
