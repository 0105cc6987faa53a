import type { Server, ServerResponse } from 'node:http';

/**
 * Follows the requests of `server`. Returns a function that stops listening, waits for the requests in flight, and closes
 * all connections. `server.close` alone would also wait for connections that are kept alive, or that never send a request.
 */
export function createServerCloser(server: Server): () => Promise<void> {
  const inFlight = new Set<ServerResponse>();
  server.prependListener('request', (_request, response) => {
    if (!server.listening) response.setHeader('Connection', 'close');
    inFlight.add(response);
    response.on('close', () => inFlight.delete(response));
  });
  return async () => {
    server.close();
    for (const response of inFlight) if (!response.headersSent) response.setHeader('Connection', 'close');
    // This loop also visits the responses that are added while it waits.
    for (const response of inFlight) await new Promise((resolve) => response.on('close', resolve));
    server.closeAllConnections();
  };
}
