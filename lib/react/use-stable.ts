import { useState } from 'react';

/** The same list for as long as its items are the same, so a list that is written inline can be a dependency. */
export function useStable<T extends readonly unknown[]>(list: T): T {
  const [kept, keep] = useState(list);
  if (kept.length === list.length && kept.every((item, index) => Object.is(item, list[index]))) return kept;
  keep(list);
  return list;
}
