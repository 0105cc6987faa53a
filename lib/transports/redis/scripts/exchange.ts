// The one script that a consuming process runs: it passes on what was done, renews the lease, and takes messages.
import { CLAIMS } from './claims.js';
import { Script } from './script.js';
import { STORAGE } from './storage.js';
import { TRIMMING } from './trimming.js';

/** What a claim asks for, besides its acknowledgement. */
export type Change =
  | { readonly kind: 'release'; readonly id: string }
  | { readonly kind: 'save'; readonly id: string; readonly progress: string }
  | { readonly kind: 'postpone'; readonly id: string; readonly progress: string; readonly delay: number }
  | { readonly kind: 'setAside'; readonly id: string; readonly reason: string; readonly attempts?: number | undefined };

/** What a member asks of the server. It does no harm if it is run twice. */
export interface ExchangeRequest {
  readonly member: string;
  readonly ackWait: number;
  readonly keepAcknowledged: number;
  readonly acknowledged: readonly string[];
  readonly changes: readonly Change[];
  /** All that the member holds. If given, it joins the group, and what else the server has under its name goes back. */
  readonly held?: readonly string[] | undefined;
  /** False while it is paused. */
  readonly isTaking?: boolean;
  /** Whether it gives back all that it holds, and leaves the group. */
  readonly leaves?: boolean;
  /** Whether its blocking read is to end. */
  readonly endsRead?: boolean;
  /** Whether it removes the members whose leases have run out. */
  readonly takesOver?: boolean;
  readonly take?: TakeRequest | undefined;
}

/** How much to take. */
export interface TakeRequest {
  readonly count: number;
  readonly bytes: number;
  /** The size of the largest envelope that is expected. */
  readonly maxBytes: number;
  /** Whether due messages go before the log's. It alternates, so that neither kind starves the other. */
  readonly dueFirst: boolean;
}

/** What is stored with a message that was delivered before. */
export interface DeliveryState {
  readonly progress?: string;
  readonly interrupted?: boolean;
}

/** The first item of the script's reply, as JSON. The envelopes follow it. */
export interface ExchangeOutcome {
  /** The ids of the envelopes, with spaces between them. */
  readonly ids: string;
  readonly states: Readonly<Record<string, DeliveryState>>;
  /** The ids that the request named, and that the member holds no more. */
  readonly lost: Readonly<Record<string, true>>;
  /** Whether the room ran out before the messages did. */
  readonly hasMore: boolean;
  /** Milliseconds until a waiting message is due, or a lease runs out. */
  readonly dueIn?: number;
  readonly wasGroupMissing: boolean;
}

/** ARGV[2]: an `ExchangeRequest`. If that has no `held` and the member is unknown, it does nothing and replies with nil. */
export const exchange = new Script(`${STORAGE}
local request = cjson.decode(ARGV[2])
local me = request.member
${CLAIMS}${TRIMMING}
local outcome = { states = {}, lost = {}, hasMore = false }
local reply, takenIds = { '' }, {}

local function applyChange(change)
  if change.kind == 'setAside' then setAside(change.id, change.reason, change.attempts)
  elseif not isMine(change.id) then outcome.lost[change.id] = true
  elseif change.kind == 'save' then save(change.id, change.progress)
  elseif change.kind == 'postpone' then postpone(change.id, change.progress, change.delay)
  else giveBack(change.id, false) end
end

-- Both sides may be wrong: a reply can be lost, and a lease can run out.
local function compareHeld()
  local unseen = {}
  for _, id in ipairs(request.held) do unseen[id] = true end
  for _, id in ipairs(idsHeldBy(me)) do
    if unseen[id] then unseen[id] = nil else giveBack(id, nil) end
  end
  for id in pairs(unseen) do outcome.lost[id] = true end
  redis.call('DEL', wakeStreamOf(me))
  if request.isTaking then redis.call('XGROUP', 'CREATE', wakeStreamOf(me), group, '0', 'MKSTREAM') end
end

local function removeDeadMembers()
  for _, member in ipairs(redis.call('ZRANGE', leases, '-inf', now, 'BYSCORE')) do removeMember(member, true) end
  if not request.held then return end
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', log, group)) do
    local info = toTable(fields)
    if info.idle > request.ackWait and not redis.call('ZSCORE', leases, info.name) then removeMember(info.name, true) end
  end
end

local function takeMessages(room)
  local function hasRoom() return room.count > 0 and room.bytes > 0 end
  local function deliver(id, envelope)
    takenIds[#takenIds + 1], reply[#reply + 1] = id, envelope
    room.count, room.bytes = room.count - 1, room.bytes - #envelope
  end
  local function takeCopies(key, latest)
    for _, id in ipairs(redis.call('ZRANGE', key, '-inf', latest, 'BYSCORE', 'LIMIT', 0, room.count)) do
      if not hasRoom() then return end
      local state, envelope = readState(id) or {}, redis.call('HGET', copies, id)
      redis.call('ZREM', key, id)
      detach(id, state)
      if envelope then
        hold(id, state)
        outcome.states[id] = state
        deliver(id, envelope)
      end
    end
  end
  local function takeFromLog()
    while hasRoom() do
      -- So many fit even if each is of the largest size.
      local count = math.min(room.count, math.ceil(room.bytes / room.maxBytes))
      local streams = redis.call('XREADGROUP', 'GROUP', group, me, 'COUNT', count, 'STREAMS', log, '>')
      local entries = streams and streams[1][2] or {}
      for _, entry in ipairs(entries) do deliver(entry[1], envelopeOf(entry[2])) end
      if #entries < count then return end
    end
  end
  takeCopies(waiting, '(0')
  if not room.dueFirst then takeFromLog() end
  takeCopies(waiting, now)
  takeCopies(reservedFor(me), now)
  if room.dueFirst then takeFromLog() end
  outcome.hasMore = not hasRoom()
end

local function noteFirstDue(key)
  local score = redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]
  if score then outcome.dueIn = math.min(outcome.dueIn or math.huge, math.max(0, math.ceil(score - now))) end
end

local groups = readGroups()
outcome.wasGroupMissing = not groups[group]
if not request.held and (outcome.wasGroupMissing or not redis.call('ZSCORE', leases, me)) then return false end
if outcome.wasGroupMissing then
  createGroup()
  groups = readGroups()
end
if request.held then redis.call('SET', acknowledgedCount, (select(2, countEntries(groups[group])))) end
redis.call('ZADD', leases, now + request.ackWait, me)

acknowledge(request.acknowledged)
for _, change in ipairs(request.changes) do applyChange(change) end
if request.leaves then removeMember(me, false) elseif request.held then compareHeld() end
if request.takesOver then removeDeadMembers() end
if request.held or #request.acknowledged + #request.changes > 0 then trimLog(groups, request.keepAcknowledged) end
if request.take then takeMessages(request.take) end

if request.endsRead then wake(me) end
if hasAddedWaiting or request.leaves then wakeAllBut(me) end
noteFirstDue(waiting)
noteFirstDue(reservedFor(me))
if request.takesOver then noteFirstDue(leases) end
outcome.ids = table.concat(takenIds, ' ')
reply[1] = cjson.encode(outcome)
return reply`);
