import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/** Holds the data of the current HTTP request. Handlers see the store of the request that sent their message. */
export const requestContext = new AsyncLocalStorage<{ requestId: string }>();

/** The middleware that gives each request its store. */
export function enterRequestContext(request: IncomingMessage, _response: unknown, next: () => void): void {
  requestContext.run({ requestId: String(request.headers['x-request-id'] ?? randomUUID()) }, next);
}
