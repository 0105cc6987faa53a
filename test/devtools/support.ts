// Mounts the inspector in jsdom, and reads the panel as a user would. test/browser/devtools.test.ts has a real browser.
import { BroadcastCenter } from 'broadcast-center';
import { mountInspector } from 'broadcast-center/devtools';
import { JSDOM } from 'jsdom';
import { onTestFinished } from 'vitest';

/** A page whose intervals run only when the test says so. */
export function createPage() {
  const { window } = new JSDOM();
  const intervals = new Set<() => void>();
  window.setInterval = (task) => (intervals.add(task), task);
  window.clearInterval = (task) => intervals.delete(task);
  return { window, body: window.document.body, intervals };
}

export function mount(center, options = undefined, { window, body, intervals } = createPage()) {
  const inspector = mountInspector(body, center, options);
  onTestFinished(inspector.unmount);
  const root = body.lastElementChild.shadowRoot;
  const render = () => intervals.forEach((task) => task());
  const all = (selector) => (render(), [...root.querySelectorAll(selector)]);
  const textOf = (parent, selector) => parent.querySelector(selector).textContent;
  const button = (name) => all('button').find(({ textContent, hidden }) => !hidden && textContent.startsWith(name));

  /** Opens the row of the nth newest message, and returns what `read` finds in it. */
  function inRow(index, read) {
    const row = all('.message')[index];
    row.open = true;
    render();
    const found = read(row);
    row.open = false;
    return found;
  }

  return {
    inspector,
    root,
    render,
    all,
    button,
    /** Oldest first. */
    rows: () =>
      all('.message')
        .reverse()
        .map(
          (row) =>
            `${textOf(row, '.channel-id')} ${textOf(row, '.type')} ${textOf(row, '.route')}: ${textOf(row, '.outcome')}`,
        ),
    details: (index = 0) =>
      inRow(index, (row) =>
        [...row.querySelectorAll('.message-details :is(p, li, h3, pre)')].map((line) => line.textContent).join('\n'),
      ),
    payload: (index = 0) => inRow(index, (row) => textOf(row, '.payload')),
    counts: () =>
      Object.fromEntries(
        all('.overview dd[class]').map((count) => [count.classList[0], Number(count.textContent.replaceAll(',', ''))]),
      ),
    channels: () =>
      all('.channel summary').map(
        (summary) => `${textOf(summary, 'b')} (${textOf(summary, '.tag')}): ${textOf(summary, '.channel-counts')}`,
      ),
    members: () => all('.members li').map(({ textContent }) => textContent),
    text: (selector) => all(selector)[0].textContent,
    filter(text, outcomes = 'All messages') {
      const input = root.querySelector('input');
      input.value = text;
      root.querySelector('select').value = outcomes;
      input.dispatchEvent(new window.Event('input'));
    },
  };
}

/** A center with the public channel "shop", and an inspector on it. */
export function inspected(centerOptions = {}, options = undefined) {
  const center = new BroadcastCenter({ onError() {}, ...centerOptions });
  return { center, shop: center.createPublicChannel('shop'), panel: mount(center, options) };
}

export function fail() {
  throw new RangeError('on purpose');
}
