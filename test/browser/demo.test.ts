// To renew the picture in the manual: SCREENSHOT=docs/images/demo.png npm run test:browser
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { start } from '../programs.js';
import { launchChromium } from './chromium.js';

let browser;
let server;
let url;

beforeAll(async () => {
  server = start(process.execPath, ['examples/downloads/serve.js'], { env: { PORT: '0' }, timeout: 0 });
  [url] = await new Promise((resolve) => server.child.stdout.once('data', (text) => resolve(/http\S+/.exec(text))));
  browser = await launchChromium();
});
afterAll(async () => {
  server.child.kill();
  await browser?.close();
});

/** Opens the demo. Whatever the page logs as an error, a breach of its policy too, fails the test. */
async function open(context?) {
  if (!context) {
    context = await browser.newContext({ viewport: { width: 1180, height: 760 } });
    onTestFinished(() => context.close());
  }
  const page = await context.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  onTestFinished(() => expect(problems).toEqual([]));
  await page.goto(url);
  const bytes = (id) => page.locator(`#${id} progress`).evaluate((bar) => bar.value);
  return {
    page,
    context,
    problems,
    bytes,
    plugin: page.frameLocator('#plugin'),
    press: (id, command) => page.click(`#${id} .${command}`),
    reaches: (id, state) => page.waitForSelector(`#${id}[data-state=${state}]`),
    passes: (id, count) => expect.poll(() => bytes(id)).toBeGreaterThan(count),
  };
}

it('runs under a policy that forbids eval', async () => {
  const { page, problems, reaches } = await open();
  await reaches('notes', 'idle');
  // From a timer, since the debugger's own calls are exempt from the policy.
  const attempt = `new Promise((resolve) => setTimeout(() => { try { resolve(eval('1')) } catch (error) { resolve(error.name) } }))`;
  expect(await page.evaluate(attempt)).toBe('EvalError');
  problems.length = 0;
});

it('starts, pauses, resumes from where it was, and finishes', async () => {
  const { page, press, reaches, passes, bytes } = await open();
  await press('field', 'start');
  await passes('field', 0);
  await press('field', 'pause');
  await reaches('field', 'paused');
  const paused = await bytes('field');
  await page.waitForTimeout(400);
  expect([await bytes('field'), await bytes('atlas')]).toEqual([paused, 0]);

  const [request] = await Promise.all([page.waitForRequest(/files\/field/), press('field', 'resume')]);
  expect(request.headers().range).toBe(`bytes=${paused}-`);
  await reaches('field', 'done');
  expect(await bytes('field')).toBe(12_000_000);
});

it('samples progress, and shows none that is stale after a reset', async () => {
  const { page, press, reaches, passes, bytes } = await open();
  await press('atlas', 'start');
  await passes('atlas', 3_000_000);
  await press('atlas', 'reset');
  await reaches('atlas', 'idle');
  await page.waitForTimeout(500);
  expect(await bytes('atlas')).toBe(0);
  const count = async (text) =>
    Number((await page.locator('#calls li', { hasText: text }).textContent()).split('×')[1]);
  expect(await count('status.atlas to view')).toBeLessThan(await count('progress to atlas meter'));
});

it('keeps its state when the view is rebuilt, and the panel shows the new subscriber', async () => {
  const { page, press, reaches, passes, bytes } = await open();
  await press('atlas', 'start');
  await passes('atlas', 0);
  await press('atlas', 'pause');
  await reaches('atlas', 'paused');
  const [before, oldRow] = [await bytes('atlas'), await page.$('#atlas')];
  await page.click('#rebuild');
  await reaches('atlas', 'paused');
  expect([await bytes('atlas'), await oldRow.evaluate((row) => row.isConnected)]).toEqual([before, false]);
  await expect.poll(() => page.locator('#channels .weak').allTextContents()).toEqual(['view 2', 'host']);
});

it('lets the sandboxed plugin do what is granted, and nothing else', async () => {
  const { page, plugin, press, reaches, passes } = await open();
  for (const id of ['notes', 'field']) await press(id, 'start');
  await reaches('notes', 'done');
  await press('field', 'pause');
  await press('atlas', 'start');
  await passes('atlas', 9_000_000);
  await expect.poll(async () => Number(await plugin.locator('#total').textContent())).toBeGreaterThan(12);

  await plugin.locator('#reset').click();
  await expect.poll(() => plugin.locator('#outcome').textContent()).toBe('PermissionError');
  expect(await page.textContent('#refusal')).toContain('Port "speedometer" on channel "plugins" may not send');
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  await plugin.locator('#pause').click();
  await reaches('atlas', 'paused');
  await reaches('notes', 'done');
  await expect(plugin.locator('body').evaluate(() => parent.document.title)).rejects.toThrow(/SecurityError/);
});

it('a second tab follows, can give commands, and takes over', async () => {
  const first = await open();
  await first.press('atlas', 'start');
  await first.press('notes', 'start');
  await first.reaches('notes', 'done');
  const second = await open(first.context);
  await second.reaches('notes', 'done');
  await second.passes('atlas', 0);
  expect(await second.page.textContent('#role')).toBe('This tab follows another');

  await second.press('atlas', 'pause');
  await Promise.all([first.reaches('atlas', 'paused'), second.reaches('atlas', 'paused')]);
  expect(await second.bytes('atlas')).toBe(await first.bytes('atlas'));
  await first.page.close();
  await expect.poll(() => second.page.textContent('#role')).toBe('This tab downloads');
});
