/** Names a channel or a subscriber: a string or a safe integer. */
export type Id = string | number;

/** One `T`, or a list of them. */
export type OneOrMany<T> = T | readonly T[];
