import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { root } from '../programs.js';
import { launchChromium } from './chromium.js';

const contents = `
  import { flushSync } from 'react-dom';
  import { hydrateRoot } from 'react-dom/client';
  import { renderToString } from 'react-dom/server';
  import { app, calls, first, second } from './test/fixtures/react/app.jsx';

  const main = document.querySelector('main');
  main.innerHTML = renderToString(app());
  const root = hydrateRoot(main, app());
  Object.assign(window, { calls, first, second, render: (props) => flushSync(() => root.render(props && app(props))) });`;

let browser;
let script;

beforeAll(async () => {
  // React's development build, since only that one runs effects twice under StrictMode.
  const define = { 'process.env.NODE_ENV': '"development"' };
  const stdin = { contents, resolveDir: root };
  script = (await build({ stdin, define, bundle: true, jsx: 'automatic', write: false })).outputFiles[0].text;
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Opens the page, once it is hydrated. What React logs as an error, a mismatch too, fails the test. */
async function open() {
  const page = await browser.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  onTestFinished(() => expect(problems).toEqual([]));
  await page.setContent('<main></main>');
  await page.addScriptTag({ content: script });
  await page.waitForFunction("first.hasSubscribers('note')");
  return page;
}

it('useMessage subscribes once under StrictMode, and leaves with its component', async () => {
  const page = await open();
  await page.evaluate("render(null); render({}); first.broadcast({ type: 'note', n: 1 })");
  await page.evaluate("render(null); first.broadcast({ type: 'note', n: 2 })");
  expect(await page.evaluate('[calls, first.inspect().subscribers]')).toEqual([['one 1'], []]);
});

it('useMessage calls the latest handler and filter, and keeps its place in the order', async () => {
  const page = await open();
  await page.evaluate(`
    first.on('note', ({ n }) => calls.push('later ' + n));
    render({ label: 'two', least: 2 });
    for (const n of [1, 2]) first.broadcast({ type: 'note', n });`);
  expect(await page.evaluate('calls')).toEqual(['later 1', 'two 2', 'later 2']);
});

it('useMessage follows a change of type or channel', async () => {
  const page = await open();
  await page.evaluate(`
    const sendAll = () => [first, second].forEach((channel, at) =>
      ['note', 'memo'].forEach((type, n) => channel.broadcast({ type, n: at * 10 + n })));
    render({ type: 'memo' });
    sendAll();
    render({ channel: 'second' });
    sendAll();`);
  expect(await page.evaluate('calls')).toEqual(['one 1', 'one 10']);
});

it('useSticky renders again when the message is replaced, is cleared or expires', async () => {
  const page = await open();
  const shows = (text) => expect.poll(() => page.textContent('p')).toBe(text);
  await shows('retained');
  await page.evaluate("first.broadcast({ type: 'user', name: 'replaced' }, { sticky: true })");
  await shows('replaced');
  await page.evaluate('first.clearSticky()');
  await shows('nobody');
  await page.evaluate("render({ channel: 'second' })");
  await page.evaluate("second.broadcast({ type: 'user', name: 'brief' }, { sticky: { ttl: 2000 } })");
  await shows('brief');
  await shows('nobody');
});

it('useMessage retries, and a new render with the same retry keeps its subscription', async () => {
  const page = await open();
  await page.evaluate(`
    first.on('flaky', () => calls.push('later'));
    render({ label: 'two' });
    first.broadcastAsync({ type: 'flaky' });`);
  expect(await page.evaluate('calls')).toEqual(['two fails', 'later', 'two succeeds']);
});
