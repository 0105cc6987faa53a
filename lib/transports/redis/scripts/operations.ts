// The scripts that open a consumer, count its messages and work on its dead letters.
import { Script } from './script.js';
import { STORAGE } from './storage.js';

export const createGroup = new Script(`${STORAGE}
if not readGroups()[group] then createGroup() end`);

/** Replies with the numbers waiting, in flight and dead. What a member with no valid lease holds is waiting. */
export const count = new Script(`${STORAGE}
local info = readGroups()[group]
local owed = redis.call('HLEN', copies) + (info and countEntries(info) + info.pending or redis.call('XLEN', log))
local pendingByMember = {}
for _, row in ipairs(info and redis.call('XPENDING', log, group)[4] or {}) do pendingByMember[row[1]] = row[2] end
local inFlight = 0
for _, member in ipairs(redis.call('ZRANGE', leases, now, '+inf', 'BYSCORE')) do
  inFlight = inFlight + (pendingByMember[member] or 0) + redis.call('SCARD', heldBy(member))
end
return { owed - inFlight, inFlight, redis.call('XLEN', deadLetters) }`);

/**
 * ARGV[2] and ARGV[3]: the range of ids, where an empty end stands for the newest one now.
 * Replies with that end, and a page of rows: id, envelope, reason and attempts.
 */
export const readDeadLetters = new Script(`${STORAGE}
local MAX_ROWS, MAX_BYTES = 200, 4000000
local from, last = ARGV[2], ARGV[3]
if last == '' then last = (redis.call('XREVRANGE', deadLetters, '+', '-', 'COUNT', 1)[1] or { '0-0' })[1] end
local rows, bytes = {}, 0
while #rows < MAX_ROWS and bytes < MAX_BYTES do
  local entry = redis.call('XRANGE', deadLetters, from, last, 'COUNT', 1)[1]
  if not entry then break end
  local fields, envelope = toTable(entry[2]), envelopeOf(entry[2])
  rows[#rows + 1] = { entry[1], envelope, fields.reason or '', fields.attempts or '' }
  bytes = bytes + #envelope
  from = '(' .. entry[1]
end
return { last, rows }`);

/** ARGV[2]: the id of a dead letter. Replies with 0 if that is gone. */
export const redrive = new Script(`${STORAGE}
local entry = redis.call('XRANGE', deadLetters, ARGV[2], ARGV[2])[1]
if not entry then return 0 end
local id = 'r' .. entry[1]
redis.call('HSET', copies, id, envelopeOf(entry[2]))
redis.call('HSET', states, id, '{}')
redis.call('ZADD', waiting, math.min(positionOf(id), now), id)
wakeAllBut(nil)
return redis.call('XDEL', deadLetters, entry[1])`);

/** ARGV[2]: the id of a dead letter. Replies with 0 if that is gone. */
export const removeDeadLetter = new Script(`${STORAGE}
return redis.call('XDEL', deadLetters, ARGV[2])`);
