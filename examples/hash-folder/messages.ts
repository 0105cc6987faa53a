// All that the modules know of each other. Paths are bytes, since a file's name need not be valid UTF-8.

/** The scanner has found a regular file. */
export class FileFound {
  constructor(readonly path: Buffer) {}
}

/** Asks one worker to hash a file. */
export class HashFile {
  constructor(readonly path: Buffer) {}
}

/** A worker has read a file to its end. */
export class FileHashed {
  constructor(
    readonly path: Buffer,
    readonly hash: string,
    readonly bytes: number,
  ) {}
}

/** The scanner has left something out on purpose. */
export class Skipped {
  constructor(
    readonly path: Buffer,
    readonly reason: string,
  ) {}
}

/** A file or folder could not be read. */
export class Unreadable {
  constructor(
    readonly path: Buffer,
    readonly error: unknown,
  ) {}
}

/** The messages of the public channel `files`. */
export type FilesMessage = FileFound | HashFile | FileHashed | Skipped | Unreadable;

/** The coordinator has given a job to a worker. */
export class Assigned {
  constructor(readonly workerId: string) {}
}

/** The sender has finished one of its jobs. It names no worker: the bus says who sent it. */
export class Finished {}

/** The messages of the private channel `audit`. */
export type AuditMessage = Assigned | Finished;
