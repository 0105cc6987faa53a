// How a type refuses a mistake, and still lets generic code compile.

/**
 * `Then` if `Found` is `never`, and else `never`.
 *
 * While `Found` depends on a type parameter, a conditional type would refuse every value. The compiler checks an indexed
 * access against its one possible key instead, so this form takes a `Then` in generic code.
 */
export type IfNone<Found, Then> = { ifNone: Then }[[Found] extends [never] ? 'ifNone' : never];

/** `Value`, unless there is a `Mistake`. Then it is the mistake, so that the compiler's error shows it. */
export type Checked<Value, Mistake> = IfNone<Mistake, Value> | ([Mistake] extends [never] ? Value : Mistake);

/**
 * The type of a parameter that must be an `Expected`, and from whose argument the compiler infers `Given` first. So
 * `Expected` may depend on the argument, and an object literal is still checked for unknown fields.
 */
export type Inferring<Given, Expected, Shape = Given> = [Given] extends [unknown] ? Expected : Shape;
