// To renew the picture in the manual: SCREENSHOT=docs/images/demo.png npm run test:browser
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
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
    context = await browser.newContext({ viewport: { width: 1540, height: 940 } });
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
    press: (id, command) => page.locator(`#${id}`).getByRole('button', { name: command }).click(),
    leads: async () => (await page.textContent('#role')) === 'This tab downloads',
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
  const count = async (filter) => {
    await page.getByLabel('Filter messages').fill(filter);
    return Number(/matches (\d+)/.exec(await page.textContent('.log-status'))[1]);
  };
  const statuses = await count('status.atlas view');
  expect(statuses).toBeGreaterThan(0);
  expect(statuses).toBeLessThan(await count('progress atlas meter'));
});

it('shows the right counts in the inspector', async () => {
  const { page, press, reaches } = await open();
  await page.route('**/files/*', () => {}); // With no progress, the number of messages is known.
  const counts = () => page.locator('.channel-counts, .overview :is(.sent, .failed, .unhandled)').allTextContents();
  const expected = (downloads, plugins) => [
    ...[downloads + plugins, 0, 0].map(String),
    '0 subscribers, 0 sent',
    `9 subscribers, ${downloads} sent, 3 sticky`,
    `2 subscribers, ${plugins} sent, 3 sticky`,
  ];
  // For each file a saved status and a first status, and one hello.
  await expect.poll(counts).toEqual(expected(7, 6));

  for (const id of ['atlas', 'field', 'notes']) {
    for (const [command, state] of Object.entries({ start: 'running', pause: 'paused', reset: 'idle' })) {
      await press(id, command);
      await reaches(id, state);
    }
  }
  // Each command causes one status, which the host passes on to the plugin.
  await expect.poll(counts).toEqual(expected(7 + 9 + 9, 6 + 9));
  await page.getByLabel('Filter messages').fill(await page.textContent('aside code'));
  expect(await page.locator('.message .type').allTextContents()).toEqual([
    ...Array(3).fill(['reset', 'pause', 'start']).flat(),
    'hello',
  ]);
});

it('keeps its state when the view is rebuilt, and the inspector shows the new subscriber', async () => {
  const { page, press, reaches, passes, bytes } = await open();
  await press('atlas', 'start');
  await passes('atlas', 0);
  await press('atlas', 'pause');
  await reaches('atlas', 'paused');
  const [before, oldRow] = [await bytes('atlas'), await page.$('#atlas')];
  await page.click('#rebuild');
  await reaches('atlas', 'paused');
  expect([await bytes('atlas'), await oldRow.evaluate((row) => row.isConnected)]).toEqual([before, false]);
  await expect
    .poll(() => page.locator('.members li:has(.weak) .member-name').allTextContents())
    .toEqual(['view 2', 'host']);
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
  if (process.env.SCREENSHOT) {
    await page.getByLabel('Filter messages').fill('-progress');
    await page.screenshot({ path: process.env.SCREENSHOT });
  }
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
  expect(await second.page.textContent('#role')).toBe('Another tab downloads');

  await second.press('atlas', 'pause');
  await Promise.all([first.reaches('atlas', 'paused'), second.reaches('atlas', 'paused')]);
  expect(await second.bytes('atlas')).toBe(await first.bytes('atlas'));
  await first.page.close();
  await expect.poll(() => second.page.textContent('#role')).toBe('This tab downloads');
});

describe('progress survives', () => {
  /** Leaves one file done, one paused and one running. */
  async function makeProgress({ press, passes, reaches, bytes }) {
    for (const id of ['notes', 'field']) await press(id, 'start');
    await passes('field', 0);
    await press('field', 'pause');
    await Promise.all([reaches('field', 'paused'), reaches('notes', 'done')]);
    await press('atlas', 'start');
    await passes('atlas', 1_000_000);
    return { paused: await bytes('field'), running: await bytes('atlas') };
  }

  /** The byte at which each request for the running file starts, from now on and in any tab. */
  function recordOffsets(context) {
    const offsets = [];
    context.on('request', (request) => {
      if (request.url().endsWith('files/atlas')) offsets.push(Number(/\d+/.exec(request.headers().range)[0]));
    });
    return offsets;
  }

  async function expectContinued(tab, { paused, running }, offsets) {
    await expect.poll(() => offsets.length).toBe(1);
    expect(offsets[0]).toBeGreaterThanOrEqual(running);
    await tab.passes('atlas', offsets[0]);
    await Promise.all([tab.reaches('field', 'paused'), tab.reaches('notes', 'done')]);
    expect([await tab.bytes('field'), await tab.bytes('notes')]).toEqual([paused, 3_000_000]);
  }

  it.each([
    ['is closed', (page) => page.close()],
    ['is reloaded', (page) => page.reload()],
    ['goes to another page', (page) => page.goto('about:blank')],
  ])('when the leading tab %s', async (_, leave) => {
    const first = await open();
    const second = await open(first.context);
    const progress = await makeProgress(second);
    const offsets = recordOffsets(first.context);
    await leave(first.page);
    await expect.poll(second.leads).toBe(true);
    await expectContinued(second, progress, offsets);

    await second.press('field', 'resume');
    await second.reaches('field', 'done');
    expect(await second.bytes('field')).toBe(12_000_000);
  });

  it('when the only tab is reloaded', async () => {
    const tab = await open();
    const progress = await makeProgress(tab);
    const offsets = recordOffsets(tab.context);
    await tab.page.reload();
    await expectContinued(tab, progress, offsets);
  });

  it('when the only tab is closed, and the demo is opened again', async () => {
    const first = await open();
    const progress = await makeProgress(first);
    const offsets = recordOffsets(first.context);
    await first.page.close();
    await expectContinued(await open(first.context), progress, offsets);
  });

  it('when two of three tabs close in turn, and only one tab downloads at a time', async () => {
    const first = await open();
    const [second, third] = [await open(first.context), await open(first.context)];
    const progress = await makeProgress(third);
    const offsets = recordOffsets(first.context);
    await first.page.close();
    await expectContinued(third, progress, offsets);
    expect([await second.leads(), await third.leads()]).toEqual([true, false]);

    await third.press('atlas', 'pause');
    await third.reaches('atlas', 'paused');
    const paused = await third.bytes('atlas');
    await second.page.close();
    await expect.poll(third.leads).toBe(true);
    await third.press('atlas', 'resume');
    await expect.poll(() => offsets.slice(1)).toEqual([paused]);
  });

  it('unless what was saved makes no sense', async () => {
    const { page, reaches, bytes } = await open();
    await page.addInitScript(() => {
      if (window !== top) return;
      const saved = { atlas: 'flying 5', field: 'running -1', notes: 'running 3000000' };
      for (const [id, text] of Object.entries(saved)) localStorage.setItem(`broadcast-center.demo.${id}`, text);
    });
    await page.reload();
    await Promise.all([reaches('atlas', 'idle'), reaches('field', 'idle'), reaches('notes', 'done')]);
    expect([await bytes('atlas'), await bytes('field')]).toEqual([0, 0]);
  });
});

/** Takes a download through all of its states, and calls `check` in each. `use` presses the button that it is given. */
async function visitStates({ page, context, reaches, problems }, use, check) {
  const step = async (button, state) => {
    await use(`#notes-${button}`);
    await reaches('notes', state);
    await check(`#notes-${button}`);
  };
  await page.route('**/files/notes', () => {}); // No answer comes, so the download cannot finish early.
  await step('main', 'running');
  await step('main', 'paused');
  await step('reset', 'idle');
  await page.unrouteAll();
  await context.setOffline(true);
  await step('main', 'failed');
  await context.setOffline(false);
  await step('main', 'done');
  await step('reset', 'idle');
  expect(problems.splice(0)).toEqual([expect.stringContaining('ERR_INTERNET_DISCONNECTED')]);
}

describe('the keyboard focus', () => {
  const focused = (page) => page.evaluate(() => `#${document.activeElement.id}`);

  it('stays on a button through every state', async () => {
    const tab = await open();
    await visitStates(
      tab,
      (button) => tab.page.press(button, 'Enter'),
      async (button) => expect(await focused(tab.page)).toBe(button),
    );
  });

  it('stays on each control when the view is rebuilt', async () => {
    const { page, reaches } = await open();
    const buttons = ['atlas', 'field', 'notes'].flatMap((id) => [`#${id}-main`, `#${id}-reset`]);
    for (const control of [...buttons, '#rebuild']) {
      await page.keyboard.press('Tab');
      await page.dispatchEvent('#rebuild', 'click');
      await reaches('notes', 'idle');
      expect(await focused(page)).toBe(control);
    }
    expect(await page.textContent('#view-id')).toBe('This is view 8');
  });

  it('stays when another tab changes the state, or hands over', async () => {
    const first = await open();
    const second = await open(first.context);
    await second.page.focus('#notes-main');
    await first.press('notes', 'start');
    await second.reaches('notes', 'done');
    await first.page.close();
    await expect.poll(second.leads).toBe(true);
    expect(await focused(second.page)).toBe('#notes-main');
  });

  it("stays on the plugin's buttons", async () => {
    const { page, plugin } = await open();
    for (const [button, refusal] of [
      ['#reset', /may not send/],
      ['#pause', /^$/],
    ]) {
      await plugin.locator(button).press('Enter');
      await expect.poll(() => page.textContent('#refusal')).toMatch(refusal);
      expect([await focused(page), await focused(plugin.locator('body'))]).toEqual(['#plugin', button]);
    }
  });
});

it('takes a slow double click on Start, Pause or Resume as one click', async () => {
  const { page, reaches, passes, bytes } = await open();
  await reaches('atlas', 'idle');
  await page.hover('#atlas-main');
  for (const state of ['running', 'paused', 'running']) {
    const before = await bytes('atlas');
    for (const clickCount of [1, 2]) {
      await page.mouse.down({ clickCount });
      await page.mouse.up({ clickCount });
      await reaches('atlas', state);
    }
    // Once a later command has had its effect, the second click has had its own.
    await page.dispatchEvent('#field-main', 'click');
    await reaches('field', 'running');
    await page.dispatchEvent('#field-reset', 'click');
    await reaches('field', 'idle');
    expect(await page.getAttribute('#atlas', 'data-state')).toBe(state);
    await passes('atlas', before - 1);
  }
});

describe.each([1100, 768, 375, 320])('at a width of %i px', (width) => {
  async function openAtWidth() {
    const tab = await open();
    await tab.page.setViewportSize({ width, height: 700 });
    await tab.reaches('notes', 'idle');
    return tab;
  }
  async function provokeRefusal({ page, plugin }) {
    await plugin.locator('#reset').click();
    await Promise.all([page.waitForSelector('#refusal:not(:empty)'), plugin.locator('#outcome:not(:empty)').waitFor()]);
  }

  it('no control moves, whatever happens', async () => {
    const tab = await openAtWidth();
    const places = (controls) =>
      controls.map((control) => {
        const { x, y, width, height } = control.getBoundingClientRect();
        return [control.id, ...[x + scrollX, y + scrollY, width, height].map(Math.round)].join(' ');
      });
    const layout = async () => [
      await tab.page.locator('main, main :is(button, a, iframe)').evaluateAll(places),
      await tab.plugin.locator('button').evaluateAll(places),
    ];
    await tab.plugin.locator('#reset').waitFor();
    const atFirst = await layout();
    expect(atFirst.flat()).toHaveLength(12);
    const check = async () => expect(await layout()).toEqual(atFirst);

    await visitStates(tab, (button) => tab.page.click(button), check);
    await tab.page.click('#rebuild');
    await check();
    await provokeRefusal(tab);
    await check();
  });

  it('nothing is clipped', async () => {
    const tab = await openAtWidth();
    // The longest texts: "Resume", and two digits before the point.
    await tab.page.evaluate(() => localStorage.setItem('broadcast-center.demo.atlas', 'paused 20000000'));
    await tab.page.reload();
    await tab.reaches('atlas', 'paused');
    await expect.poll(() => tab.plugin.locator('#total').textContent()).toBe('20.0');
    await provokeRefusal(tab);
    const overflowing = (elements) =>
      elements
        .filter((each) => each.clientWidth > 0 && each.scrollWidth > each.clientWidth)
        .map((each) => each.outerHTML.slice(0, 80));
    expect(await tab.page.locator('html, main, main *').evaluateAll(overflowing)).toEqual([]);
    expect(await tab.plugin.locator('html, body, body *').evaluateAll(overflowing)).toEqual([]);
    expect(await tab.plugin.locator('html').evaluate((html) => html.scrollHeight - innerHeight)).toBe(0);
  });
});

it("clears the refusal on the plugin's next permitted command, or after a while", async () => {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  await context.clock.install();
  const { page, plugin } = await open(context);
  const texts = async () => [await page.textContent('#refusal'), await plugin.locator('#outcome').textContent()];
  const refused = [expect.stringContaining('may not send'), 'PermissionError'];
  await plugin.locator('#reset').click();
  await expect.poll(texts).toEqual(refused);
  await expect.poll(texts).toEqual(['', '']);

  // With the clock stopped, only the command can clear it.
  await context.clock.pauseAt((await page.evaluate(() => Date.now())) + 60_000);
  await plugin.locator('#reset').dispatchEvent('click');
  await expect.poll(texts).toEqual(refused);
  await plugin.locator('#pause').dispatchEvent('click');
  await expect.poll(texts).toEqual(['', '']);
});
