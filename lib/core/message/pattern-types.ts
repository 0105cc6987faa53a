// The rules of pattern.ts, for the compiler.

/** Whether `Text` is one known string, unlike `string` or `user.${string}`. */
export type IsLiteral<Text extends string> = Record<never, never> extends Record<Text, true> ? false : true;

/** The dot-separated levels of a name or a pattern. */
export type Levels<Text extends string> = Text extends `${infer Level}.${infer Rest}`
  ? [Level, ...Levels<Rest>]
  : [Text];

/** A level that is no literal may hold dots, so whatever follows it may fit. */
type LevelsFit<Wanted extends string[], Given extends string[]> = Given extends [
  infer Level extends string,
  ...infer GivenRest extends string[],
]
  ? Wanted extends [infer First, ...infer WantedRest extends string[]]
    ? IsLiteral<Level> extends false
      ? true
      : First extends '**'
        ? LevelsFit<WantedRest, Given> | LevelsFit<Wanted, GivenRest>
        : First extends '*' | Level
          ? LevelsFit<WantedRest, GivenRest>
          : false
    : false
  : Wanted[number] extends '**'
    ? true
    : false;

/** The names among `Name` that `Pattern` matches, or may match where one of the two is no literal. */
export type MatchingNames<Pattern extends string, Name extends string> =
  IsLiteral<Pattern> extends false
    ? Name
    : Name extends unknown
      ? true extends LevelsFit<Levels<`${Pattern}`>, Levels<`${Name}`>>
        ? Name
        : never
      : never;

/** The strings that the `type` field of a message `M` may hold, also where that field is optional or `unknown`. */
export type PossibleNames<M> = M extends unknown
  ? 'type' extends keyof M
    ? string extends M['type']
      ? string
      : Extract<M['type'], string>
    : never
  : never;

/** The literal patterns among `T` that match no message of `M`. */
export type UnmatchedPatterns<T, M> = T extends readonly (infer Each)[]
  ? UnmatchedPatterns<Each, M>
  : T extends `${string}*${string}`
    ? IsLiteral<T> extends false
      ? never
      : [MatchingNames<T, PossibleNames<M>>] extends [never]
        ? T
        : never
    : never;
