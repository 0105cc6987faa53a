// All text reaches the page as text nodes. Nothing here parses markup or sets a `style` attribute, which a policy may forbid.

/** Makes an element, as in `create('span.note', 'text')`. */
export type Create = <Tag extends keyof HTMLElementTagNameMap>(
  tagAndClass: Tag | `${Tag}.${string}`,
  ...content: (Node | string)[]
) => HTMLElementTagNameMap[Tag];

export function elementFactory(document: Document): Create {
  return (tagAndClass, ...content) => {
    const [tag, ...classes] = tagAndClass.split('.');
    const element = document.createElement(tag!);
    if (classes.length > 0) element.className = classes.join(' ');
    element.append(...content);
    return element as never;
  };
}

/** Leaves equal text alone, so that the user's selection stays. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives `parent` these children. It does not move those that are in order, since a move would take their focus. */
export function setChildren(parent: Element, children: readonly Element[]): void {
  const wanted = new Set(children);
  for (const child of [...parent.childNodes]) if (!wanted.has(child as Element)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}
