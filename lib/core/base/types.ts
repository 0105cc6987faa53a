/** The id of a channel or a subscriber: a string or a safe integer. `1` and `'1'` are different ids. */
export type Id = string | number;

/** One value of the type `T`, or a list of such values. */
export type OneOrMany<T> = T | readonly T[];
