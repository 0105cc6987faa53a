// Connects to each kind of server as a user would. Each resolves with:
//
//   transport(options)           a transport on that client
//   write(topic, text)           sends an envelope with the bare client
//   read(topic, onText)          reads envelopes with the bare client
//   setAside(topic, consumer)    the `{ text, reason }` of what that consumer has set aside
//   close()
//
// The bare calls use only the names that the manual gives.
import * as kafka from './clients/kafka.js';
import * as nats from './clients/nats.js';
import * as rabbitmq from './clients/rabbitmq.js';
import * as redis from './clients/redis.js';
import * as sqlite from './clients/sqlite.js';

export const clients = { ...sqlite, ...nats, ...rabbitmq, ...kafka, ...redis };
