import type { Slots } from '../../core/pool/slots.js';
import type { MemberName } from '../recording/member-names.js';

export function countText(count: number): string {
  return count === Infinity ? '∞' : String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function pluralText(count: number, noun: string): string {
  return `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A slot that is lent to a nested job counts once, and a job that waits for a retry has none. */
export function loadText({ leases, capacity }: Slots, waiting: number): string {
  return `${countText(leases.length)} of ${countText(capacity)} running, ${countText(waiting)} waiting`;
}

export function durationText(ms: number): string {
  // Browsers round their clock to a tenth of a millisecond, or more.
  if (ms < 0.095) return '<0.1 ms';
  if (ms < 1000) return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
  return `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
}

export function timeOfDayText(time: number): string {
  const date = new Date(time);
  const parts = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => String(part).padStart(2, '0'));
  return `${parts.join(':')}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

export function fullNameText({ shortName, idText }: MemberName): string {
  return shortName === idText ? idText : `${shortName} (${idText})`;
}
