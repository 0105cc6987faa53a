// Sticky messages last only as long as some tab is open. With this copy, progress survives a reload of the only tab.
import { STATES, type RemoteFile, type Status } from './messages.js';

const PREFIX = 'broadcast-center.demo.';

export function saveStatus({ id, state, received }: Status): void {
  localStorage.setItem(PREFIX + id, `${state} ${received}`);
}

/** The saved status of a file. The file is idle if nothing valid was saved. */
export function loadStatus(file: RemoteFile): Status {
  const [savedState, savedBytes] = localStorage.getItem(PREFIX + file.id)?.split(' ') ?? [];
  const state = STATES.find((each) => each === savedState);
  const received = Number(savedBytes);
  const idle: Status = { ...file, type: `status.${file.id}`, state: 'idle', received: 0 };
  return state && Number.isInteger(received) && received >= 0 && received <= file.size
    ? { ...idle, state, received }
    : idle;
}
