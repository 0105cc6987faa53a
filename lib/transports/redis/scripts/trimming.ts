/** The Lua function that deletes the entries which every group has acknowledged. It follows `STORAGE`. */
export const TRIMMING = `
local function trimLog(groups, keepMs)
  local keepMsFrom, keepSequenceFrom = keepMs > 0 and now - keepMs or math.huge, 0
  for name, info in pairs(groups) do
    local oldestPending = redis.call('XPENDING', log, name)[2]
    local ms, sequence = string.match(oldestPending or info['last-delivered-id'], '(%d+)-(%d+)')
    ms, sequence = tonumber(ms), sequence + (oldestPending and 0 or 1)
    if ms < keepMsFrom or (ms == keepMsFrom and sequence < keepSequenceFrom) then
      keepMsFrom, keepSequenceFrom = ms, sequence
    end
  end
  -- Lua's numbers are exact up to 2 ^ 53. Only another program can write an id beyond that.
  if keepMsFrom < 0 or math.max(keepMsFrom, keepSequenceFrom) >= 2 ^ 53 then return end
  local firstKept = string.format('%.0f-%.0f', keepMsFrom, keepSequenceFrom)
  -- Only an approximate trim takes a limit. The exact one follows when little is left for it.
  if redis.call('XTRIM', log, 'MINID', '~', firstKept, 'LIMIT', 50000) < 25000 then
    redis.call('XTRIM', log, 'MINID', firstKept)
  end
end
`;
