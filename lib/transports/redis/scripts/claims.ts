/**
 * The Lua functions that change who holds a message. They follow `STORAGE`, and use `me`, the calling member.
 * The state of a copy has `progress`, `interrupted`, `holder`, and `turn`: the member that it was last reserved for.
 */
export const CLAIMS = `
local RETURNED = -2 ^ 41 -- Added to a position, it gives a score before every time.
local ALL = 1000000000
local hasAddedWaiting = false

local function isLogId(id) return string.sub(id, 1, 1) ~= 'r' end

local function readState(id)
  local stored = redis.call('HGET', states, id)
  return stored and cjson.decode(stored)
end

local function writeState(id, state) redis.call('HSET', states, id, cjson.encode(state)) end

-- Returns how many of them were pending. Lua unpacks a few thousand values at most.
local function acknowledgeInLog(ids)
  local count = 0
  for first = 1, #ids, 1000 do
    count = count + redis.call('XACK', log, group, unpack(ids, first, math.min(first + 999, #ids)))
  end
  if count > 0 then redis.call('INCRBY', acknowledgedCount, count) end
  return count
end

local function pendingOwnerOf(id)
  local row = isLogId(id) and redis.call('XPENDING', log, group, id, id, 1)[1]
  return row and row[2]
end

local function readLogEntry(id)
  local entry = redis.call('XRANGE', log, id, id)[1]
  return entry and envelopeOf(entry[2])
end

local function isMine(id) return redis.call('SISMEMBER', heldBy(me), id) == 1 or pendingOwnerOf(id) == me end

-- Takes a copy from its holder, or out of the sets in which it waits.
local function detach(id, state)
  if state.holder then redis.call('SREM', heldBy(state.holder), id) else redis.call('ZREM', waiting, id) end
  if state.turn then redis.call('ZREM', reservedFor(state.turn), id) end
  state.holder = nil
end

local function hold(id, state)
  state.holder = me
  redis.call('SADD', heldBy(me), id)
  writeState(id, state)
end

-- Makes a held message a copy that nobody holds, and returns its state: nothing if another program has deleted it.
local function toCopy(id)
  local state = readState(id)
  if state then
    detach(id, state)
  else
    local envelope = readLogEntry(id)
    if envelope then redis.call('HSET', copies, id, envelope) end
    state = envelope and {}
  end
  if isLogId(id) then acknowledgeInLog({ id }) end
  return state
end

local function addWaiting(id, state, score)
  writeState(id, state)
  redis.call('ZADD', waiting, score, id)
  hasAddedWaiting = true
end

-- With nil for wasInterrupted, the message stays as it was.
local function giveBack(id, wasInterrupted)
  local state = toCopy(id)
  if not state then return end
  if wasInterrupted ~= nil then state.interrupted = wasInterrupted end
  addWaiting(id, state, RETURNED + positionOf(id))
end

local function acknowledge(ids)
  local logIds = {}
  for _, id in ipairs(ids) do
    if isLogId(id) then logIds[#logIds + 1] = id end
  end
  if acknowledgeInLog(logIds) == #ids then return end
  for _, id in ipairs(ids) do
    local state = readState(id)
    if state then
      detach(id, state)
      redis.call('HDEL', copies, id)
      redis.call('HDEL', states, id)
    end
  end
end

-- It acknowledges too, so neither a crash nor a repeated request stores a second dead letter.
local function setAside(id, reason, attempts)
  local envelope = redis.call('HGET', copies, id) or (pendingOwnerOf(id) and readLogEntry(id))
  if envelope then redis.call('XADD', deadLetters, '*', 'envelope', envelope, 'reason', reason, 'attempts', attempts or '') end
  acknowledge({ id })
end

local function save(id, progress)
  local state = toCopy(id)
  if not state then return end
  state.progress = progress
  hold(id, state)
end

-- The other members that take messages, in the order of their names.
local otherTakers
local function nextTakerAfter(previous)
  if not otherTakers then
    otherTakers = {}
    for _, member in ipairs(redis.call('ZRANGE', leases, now, '+inf', 'BYSCORE')) do
      if member ~= me and redis.call('EXISTS', wakeStreamOf(member)) == 1 then table.insert(otherTakers, member) end
    end
    table.sort(otherTakers)
  end
  for _, member in ipairs(otherTakers) do
    if member > previous then return member end
  end
  return otherTakers[1]
end

-- When it is due, it is reserved for a short time for each member in turn. Else the quickest would get it every time.
local function postpone(id, progress, delay)
  local state = toCopy(id)
  if not state then return end
  state.progress, state.interrupted, state.turn = progress, false, nextTakerAfter(state.turn or me)
  if state.turn then redis.call('ZADD', reservedFor(state.turn), now + delay, id) end
  addWaiting(id, state, now + delay + (state.turn and math.max(80, math.floor(delay * 0.08)) or 0))
end

local function idsHeldBy(member)
  local ids = redis.call('SMEMBERS', heldBy(member))
  for _, row in ipairs(redis.call('XPENDING', log, group, '-', '+', ALL, member)) do ids[#ids + 1] = row[1] end
  return ids
end

-- Without its wake stream, a blocking read of the member fails, and so takes nothing more.
local function removeMember(member, wasInterrupted)
  for _, id in ipairs(idsHeldBy(member)) do giveBack(id, wasInterrupted) end
  redis.call('XGROUP', 'DELCONSUMER', log, group, member)
  redis.call('DEL', wakeStreamOf(member), reservedFor(member), heldBy(member))
  redis.call('ZREM', leases, member)
end
`;
