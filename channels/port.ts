import type { Access } from './access.js';
import { sources } from './sources.js';
import type { Port } from './types.js';

/** The object that a plugin is handed: frozen, and made of closures, so that it has nothing else to reach. */
export function createPort(access: Access, leave: () => void): Port {
  const port = Object.freeze<Port>({
    id: access.member!.id,
    on: (type: never, handler: object, options?: object) => access.on(type, handler, options),
    addSubscriber: (subscriber, options) => access.addSubscriber(subscriber, options),
    broadcast: (message, options) => access.broadcast(message, options),
    broadcastAsync: (message, options) => access.broadcastAsync(message, options),
    leave: () => leave(),
  });
  sources.set(port, access);
  return port;
}
