// `deref()` costs several handler calls, and so does looking a method up. A burst of messages should not pay for them
// each time. So their results are pinned: kept until this turn of the event loop ends. The language keeps the result
// of a `deref()` alive for that long anyway.
import { beforeTurnEnds, now } from '../base/clock.js';

/** Something that holds a subscriber or its method for this turn. */
export interface Pin {
  unpin(): void;
}

/** Counts the turns in which something was pinned. */
export let currentTurn = 1;
/** When the open turn began. */
export let turnBegan = 0;
let isTurnOpen = false;
let pins: Pin[] = [];

/** Returns the current turn, and sees that it will end. */
export function openTurn(): number {
  if (isTurnOpen !== true) {
    isTurnOpen = true;
    turnBegan = now();
    beforeTurnEnds(closeTurn);
  }
  return currentTurn;
}

export function unpinWhenTurnEnds(pin: Pin): void {
  openTurn();
  pins.push(pin);
}

/** Ends all that holds for this turn only. */
export function unpinAll(): void {
  for (const pin of pins) pin.unpin();
  pins = [];
  currentTurn++;
}

function closeTurn(): void {
  unpinAll();
  isTurnOpen = false;
}
