// Finds a misspelt name in a port's grants or a bridge's types. Those lists name replies too, and a reply need not be
// declared. So a name that the channel does not know is a mistake only if it is one slip away from a name that it knows.
import type { IfNone } from '../base/mistake-types.js';
import type { IsLiteral, Levels, MatchingNames, PossibleNames } from './pattern-types.js';
import type { DeclaredReplies } from './reply-types.js';

type HasFiveCharacters<Text> = Text extends `${infer _1}${infer _2}${infer _3}${infer _4}${infer _5}${string}`
  ? true
  : false;

/** Whether the texts are equal, but for one character that is extra, missing, swapped with the next, or replaced. */
type IsWithinOneSlip<Given, Known, MayReplace> = Given extends `${infer First}${infer Rest}`
  ? Known extends `${infer KnownFirst}${infer KnownRest}`
    ? First extends KnownFirst
      ? IsWithinOneSlip<Rest, KnownRest, MayReplace>
      : Known extends Rest | `${KnownFirst}${Given}` | (MayReplace extends true ? `${KnownFirst}${Rest}` : never)
        ? true
        : Rest extends `${KnownFirst}${infer Tail}`
          ? KnownRest extends `${First}${Tail}`
            ? true
            : false
          : false
    : Rest extends ''
      ? true
      : false
  : Known extends `${string}${infer KnownRest}`
    ? KnownRest extends ''
      ? true
      : false
    : true;

/** In a short word, another character makes another word, as in `ping` and `pong`. */
type IsSimilar<Given, Known> = IsWithinOneSlip<Given, Known, HasFiveCharacters<Given>>;

type LevelsAreSimilar<Given, Known> = Given extends [infer First, ...infer Rest]
  ? First extends '**'
    ? LevelsAreSimilar<Rest, Known> | (Known extends [unknown, ...infer Later] ? LevelsAreSimilar<Given, Later> : false)
    : Known extends [infer KnownFirst, ...infer KnownRest]
      ? true extends (First extends '*' ? true : IsSimilar<First, KnownFirst>)
        ? LevelsAreSimilar<Rest, KnownRest>
        : false
      : false
  : Known extends []
    ? true
    : false;

type SimilarNames<Given extends string, Known extends string> = Known extends unknown
  ? IsLiteral<Known> extends false
    ? never
    : true extends IsSimilar<Given, `${Known}`> | LevelsAreSimilar<Levels<Given>, Levels<`${Known}`>>
      ? Known
      : never
  : never;

type KnownNames<M> = PossibleNames<M | DeclaredReplies<M>>;

/** The names of `M` that were probably meant by those among `Given` that match nothing. */
type MeantNames<Given extends string, M> = Given extends unknown
  ? [MatchingNames<Given, KnownNames<M>>] extends [never]
    ? SimilarNames<`${Given}`, KnownNames<M>>
    : never
  : never;

type Corrected<Given extends string, M> = Given extends unknown
  ? [MeantNames<Given, M>] extends [never]
    ? Given
    : MeantNames<Given, M>
  : never;

/** The strings among `Types`, also those in lists and in `{ type }` entries. */
type NamesIn<Types> = Types extends string
  ? Types
  : Types extends readonly (infer Each)[]
    ? Extract<Each extends { readonly type: infer Type } ? Type : Each, string>
    : Types extends { readonly type: infer Type extends string }
      ? Type
      : never;

/**
 * Any string, unless one among `Types` is misspelt. Then it is those strings, with the misspelt one replaced by what was
 * meant, which the compiler suggests.
 */
export type WellSpelt<Types, M> = IfNone<MeantNames<NamesIn<Types>, M>, string> | Corrected<NamesIn<Types>, M>;
