import { broadcastChannelTransport, messagePortTransport } from 'broadcast-center/bridge';
import { beforeEach, describe } from 'vitest';
import { conformance } from './conformance.js';
import { startSqlite } from './servers.js';
import { testTransport } from './suite.js';

describe('MessagePort', () => {
  let ports;
  beforeEach(() => {
    const { port1, port2 } = new MessageChannel();
    ports = [port1, port2];
    for (const port of ports) port.setMaxListeners(0);
  });
  conformance('one', () => {
    const port = ports.shift();
    return { transport: () => messagePortTransport(port), close: () => port.close() };
  });
});

describe('BroadcastChannel', () => {
  conformance('all', () => {
    let plain;
    const open = (topic) => (plain ??= new BroadcastChannel(`broadcast-center.${topic}`));
    return {
      transport: () => broadcastChannelTransport(),
      write: (topic, text) => open(topic).postMessage(text),
      read: (topic, onText) => (open(topic).onmessage = ({ data }) => onText(data)),
      close: () => plain?.close(),
    };
  });
});

describe('SQLite', () => void testTransport('sqlite', startSqlite));
