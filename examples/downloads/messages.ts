export interface RemoteFile {
  readonly id: string;
  readonly name: string;
  readonly size: number;
}

export const COMMANDS = ['start', 'pause', 'resume', 'reset'] as const;
export const STATES = ['idle', 'running', 'paused', 'done', 'failed'] as const;

export type Command = (typeof COMMANDS)[number];
export type State = (typeof STATES)[number];

/** Each file has a type of its own, so the channel keeps one sticky status for each file. */
export interface Status extends RemoteFile {
  readonly type: `status.${string}`;
  readonly state: State;
  readonly received: number;
}

/** A command is addressed to the id of a file. `hello` comes from a tab that has just opened. */
export type Message = Status | { readonly type: Command } | { readonly type: 'progress' } | { readonly type: 'hello' };
