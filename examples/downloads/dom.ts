export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Strings become text nodes, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** If an old element had the keyboard focus, the new element with the same id gets it. */
export function replaceKeepingFocus(parent: HTMLElement, content: HTMLElement): void {
  const focusedId = document.activeElement?.id;
  parent.replaceChildren(content);
  if (focusedId) document.getElementById(focusedId)?.focus({ preventScroll: true });
}

export function megabytes(bytes: number): string {
  return (bytes / 1e6).toFixed(1);
}
