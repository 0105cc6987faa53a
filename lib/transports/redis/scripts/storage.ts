// How a consumer's messages are stored. docs/processes/redis.md lists the keys.
//
// A message is usually read from the log, stays in the group's pending list, and is acknowledged there. One that is
// saved, postponed, given back or redriven becomes a copy in the consumer's own keys, so the log can be trimmed while it
// waits. A copy keeps the id of its entry. A redriven one has 'r' and the id of its dead letter.

/**
 * Starts each script of a consumer. KEYS: the log, and the start of the consumer's keys. ARGV[1]: the group.
 * The scripts run on a server that is out of memory too, since only consumers can free it.
 */
export const STORAGE = `#!lua flags=allow-oom
local log, keyStart, group = KEYS[1], KEYS[2], ARGV[1]
local leases = keyStart .. ':leases'
local copies = keyStart .. ':copies'
local states = keyStart .. ':states'
local waiting = keyStart .. ':waiting'
local deadLetters = keyStart .. ':set-aside'
local acknowledgedCount = keyStart .. ':acknowledged'
local function heldBy(member) return keyStart .. ':held:' .. member end
local function reservedFor(member) return keyStart .. ':reserved:' .. member end
local function wakeStreamOf(member) return keyStart .. ':wake:' .. member end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local function toTable(namesAndValues)
  local result = {}
  for i = 1, #namesAndValues, 2 do result[namesAndValues[i]] = namesAndValues[i + 1] end
  return result
end

-- An entry that another program wrote without the field is kept whole, for its dead letter.
local function envelopeOf(fields)
  for i = 1, #fields, 2 do
    if fields[i] == 'envelope' then return fields[i + 1] end
  end
  return cjson.encode(fields)
end

-- An id as one number that sorts as ids do: its time, with its sequence number as a fraction.
local function positionOf(id)
  local ms, sequence = string.match(id, '(%d+)-(%d+)')
  return ms + math.min(tonumber(sequence), 4095) / 4096
end

-- All groups of the log, by name.
local function readGroups()
  local groups = {}
  if redis.call('EXISTS', log) == 0 then return groups end
  for _, fields in ipairs(redis.call('XINFO', 'GROUPS', log)) do
    local info = toTable(fields)
    groups[info.name] = info
  end
  return groups
end

local function createGroup()
  redis.call('XGROUP', 'CREATE', log, group, '0', 'MKSTREAM')
  redis.call('DEL', acknowledgedCount)
end

-- How many entries the group has yet to read, and how many it is done with. The server's own 'lag' is wrong after a
-- restart from the append-only file, so the acknowledgements are counted. At either end of the log no count is needed.
local function countEntries(info)
  local stream = toTable(redis.call('XINFO', 'STREAM', log))
  local unreadOrDone = stream['entries-added'] - info.pending
  local firstUnread = redis.call('XRANGE', log, '(' .. info['last-delivered-id'], '+', 'COUNT', 1)[1]
  local unread = 0
  if firstUnread and firstUnread[1] == stream['first-entry'][1] then
    unread = stream.length
  elseif firstUnread then
    local done = redis.call('GET', acknowledgedCount) or (info['entries-read'] or 0) - info.pending
    unread = math.max(1, math.min(unreadOrDone - done, stream.length - 1))
  end
  return unread, unreadOrDone - unread
end

-- Ends the blocking read of a member, or its next one.
local function wake(member)
  redis.call('XADD', wakeStreamOf(member), 'NOMKSTREAM', 'MAXLEN', 1, '*', 'wake', '')
end

local function wakeAllBut(except)
  for _, member in ipairs(redis.call('ZRANGE', leases, 0, -1)) do
    if member ~= except then wake(member) end
  end
end
`;
