// The inspector in Chromium, on a page with a strict Content-Security-Policy. test/devtools has what needs no browser.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { root } from '../programs.js';
import { launchChromium } from './chromium.js';

const POLICY = "default-src 'none'; script-src 'self'; style-src 'none'; require-trusted-types-for 'script'";
const PAGE = '<!doctype html><meta charset="utf-8"><div id="panel"></div><script src="/app.js"></script>';

const APP = `
  import * as bus from 'broadcast-center';
  import { mountInspector } from 'broadcast-center/devtools';

  const center = new bus.BroadcastCenter({ onError() {} });
  const shop = center.createPublicChannel('shop');
  shop.on('tick', () => {}, { id: 'clock' });
  shop.on('job', async () => {}, { id: 'worker' });
  shop.on('bad', () => { throw new Error('on purpose'); }, { id: 'mail' });

  /** Sends 10,000 messages a second, a tenth of them as jobs. A slow machine catches up, a second's worth at a time. */
  const flood = {
    sent: 0,
    start() {
      const [began, before] = [performance.now(), flood.sent];
      flood.timer = setInterval(() => {
        const due = Math.min(before + (performance.now() - began) * 10, flood.sent + 10_000);
        for (; flood.sent < due; flood.sent++) {
          const n = flood.sent;
          if (n % 10 === 0) void shop.broadcastAsync({ type: 'job', n });
          else shop.broadcast({ type: 'tick', n, at: { x: n, y: -n } });
        }
      }, 4);
    },
    stop: () => (clearInterval(flood.timer), center.whenIdle()),
  };
  const violations = [];
  document.addEventListener('securitypolicyviolation', (event) => violations.push(event.violatedDirective));
  Object.assign(globalThis, { bus, mountInspector, center, shop, flood, violations });`;

let browser;
let server;

beforeAll(async () => {
  const script = (await build({ stdin: { contents: APP, resolveDir: root }, bundle: true, write: false }))
    .outputFiles[0].text;
  server = createServer(({ url }, response) => {
    const isScript = url === '/app.js';
    response.writeHead(200, {
      'content-type': isScript ? 'text/javascript' : 'text/html',
      'content-security-policy': POLICY,
    });
    response.end(isScript ? script : PAGE);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  browser = await launchChromium();
});
afterAll(async () => {
  await browser?.close();
  server?.close();
});

async function openPage(options = {}, { mounts = true } = {}) {
  const page = await browser.newPage({ viewport: { width: 1100, height: 700 }, ...options });
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  onTestFinished(async () => {
    await page.context().close();
    expect(errors).toEqual([]);
  });
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  if (mounts) await page.evaluate(() => void (globalThis.inspector = mountInspector(panel, center)));
  return page;
}

const textsOf = (page, selector) => page.locator(selector).allTextContents();
const countOf = async (page, name) => Number((await page.locator(`dd.${name}`).textContent()).replaceAll(',', ''));
const styleOf = (locator, name) => locator.evaluate((element, key) => getComputedStyle(element)[key], name);
const focusOf = (page) => page.evaluate(() => document.activeElement.shadowRoot?.activeElement?.textContent);

/** Waits until the panel has drawn itself with so many more messages. */
async function floodGoesOn(page, more = 5000) {
  const before = await countOf(page, 'sent');
  await expect.poll(() => countOf(page, 'sent'), { timeout: 120_000, interval: 100 }).toBeGreaterThan(before + more);
}

async function heapSize(page) {
  const session = await page.context().newCDPSession(page);
  await session.send('HeapProfiler.collectGarbage');
  return (await session.send('Runtime.getHeapUsage')).usedSize;
}

it('is styled under the policy, and shows markup as text', async () => {
  const page = await openPage();
  const markup = '<img src=x onerror="alert(1)"></pre><script>alert(2)</script>';
  await page.evaluate((text) => {
    const channel = center.createPublicChannel(text);
    channel.on(
      text,
      () => {
        throw new Error(text);
      },
      { id: text },
    );
    channel.broadcast({ type: text, [text]: text });
  }, markup);
  await page.locator('.message summary').click();
  await page.locator('.payload').waitFor();
  for (const selector of ['.channel summary b', '.member-name', '.type', '.route', '.failure'])
    expect((await textsOf(page, selector)).join()).toContain(markup);
  expect(await page.locator('.payload').textContent()).toContain(JSON.stringify(markup));
  expect(await page.locator('.panel :is(img, script)').count()).toBe(0);
  expect(await page.locator('pre.failure').textContent()).toMatch(/\n +at /);
  expect(await styleOf(page.locator('.panel'), 'display')).toBe('flex');
  expect(await page.evaluate(() => violations)).toEqual([]);

  // The policy is in force, and the page would have heard of a violation.
  await page.evaluate(() => document.body.setAttribute('style', 'color: red'));
  await expect.poll(() => page.evaluate(() => violations)).toEqual(['style-src-attr']);
});

it("looks the same whatever the page's CSS says, and changes no style of the page", async () => {
  const page = await openPage();
  const look = () =>
    page.locator('.panel, .panel *').evaluateAll((elements) =>
      elements.map((element) => {
        const { color, font, visibility, letterSpacing, textTransform, direction } = getComputedStyle(element);
        return [
          color,
          font,
          visibility,
          letterSpacing,
          textTransform,
          direction,
          element.offsetWidth,
          element.offsetHeight,
        ].join();
      }),
    );
  const before = await look();
  expect(await page.evaluate(() => [document.styleSheets.length, document.adoptedStyleSheets.length])).toEqual([0, 0]);
  await page.evaluate(() => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`
      * { color: red !important; font: italic 40px/3 serif !important; letter-spacing: 9px !important;
          text-transform: uppercase !important; direction: rtl !important; --text: red !important; }
      #panel *, button, section, details { display: none !important; visibility: hidden !important; padding: 50px !important; }
      #panel *::before { content: 'noise' !important; }`);
    document.adoptedStyleSheets = [sheet];
  });
  expect(await styleOf(page.locator('#panel'), 'color')).toBe('rgb(255, 0, 0)');
  expect(await look()).toEqual(before);
});

it('keeps its controls in place on a phone, while the counts grow', async () => {
  const page = await openPage({ viewport: { width: 320, height: 800 } });
  const pause = page.getByRole('button', { name: 'Pause' });
  const before = await pause.boundingBox();
  await page.evaluate(() => {
    center.on('job', () => new Promise(() => {}));
    for (let n = 0; n < 20_000; n++) center.broadcast({ type: 'nobody' });
    for (let n = 0; n < 10_000; n++) void center.broadcastAsync({ type: 'job' });
  });
  await page.getByText('16 of 16 running, 9,984 waiting').waitFor();
  expect(await pause.boundingBox()).toEqual(before);
});

it.each([320, 700, 1400])('fits a page that is %i px wide, with long names too', async (width) => {
  const page = await openPage({ viewport: { width, height: 800 } });
  await page.evaluate((long) => {
    const channel = center.createPublicChannel(long);
    channel.on(
      long,
      () => {
        throw new Error(long);
      },
      { id: long },
    );
    channel.broadcast({ type: long });
  }, 'w'.repeat(300));
  await page.locator('.message summary').click();
  await page.locator('.payload').waitFor();
  const overflows = (elements) => elements.map(({ scrollWidth, clientWidth }) => scrollWidth - clientWidth);
  expect(await page.locator('html, .panel, .channel-list, .message-list').evaluateAll(overflows)).toEqual([0, 0, 0, 0]);
});

it('fills an element that has a height, and has a size in one that has none', async () => {
  const page = await openPage();
  await page.evaluate(() => Object.assign(panel.style, { position: 'fixed' }));
  const natural = await page.locator('.panel').boundingBox();
  expect(Math.min(natural.width, natural.height)).toBeGreaterThan(400);
  await page.evaluate(() => Object.assign(panel.style, { width: '1000px', height: '300px' }));
  expect(await page.locator('.panel').boundingBox()).toMatchObject({ width: 1000, height: 300 });
  expect(await page.locator('.panel').evaluate(({ scrollHeight, clientHeight }) => scrollHeight - clientHeight)).toBe(
    0,
  );
});

it("follows the user's color scheme", async () => {
  const page = await openPage({ colorScheme: 'light' });
  expect(await styleOf(page.locator('.panel'), 'backgroundColor')).toBe('rgb(255, 255, 255)');
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await styleOf(page.locator('.panel'), 'backgroundColor')).toBe('rgb(20, 24, 29)');
});

it('works in an iframe and in a popup, and can be unmounted after they have gone', async () => {
  const page = await openPage({}, { mounts: false });
  const opened = page.waitForEvent('popup');
  await page.evaluate(() => {
    globalThis.frame = panel.appendChild(document.createElement('iframe'));
    globalThis.popup = open('');
    globalThis.inspectors = [frame.contentDocument, popup.document].map(({ body }) => mountInspector(body, center));
    shop.broadcast({ type: 'tick' });
  });
  for (const place of [page.frameLocator('iframe'), await opened]) {
    await expect.poll(() => textsOf(place, '.message .type')).toEqual(['tick']);
    expect(await styleOf(place.locator('.panel'), 'display')).toBe('flex');
  }
  const delivered = await page.evaluate(() => {
    frame.remove();
    popup.close();
    const { delivered } = shop.broadcast({ type: 'tick' });
    for (const inspector of inspectors) inspector.unmount();
    return delivered;
  });
  expect(delivered).toBe(1);
});

it('counts a flood exactly, in bounded DOM and memory, and keeps its one failure', async () => {
  const page = await openPage();
  await page.evaluate(() => flood.start());
  await floodGoesOn(page, 10_000);
  await page.evaluate(() => void shop.broadcast({ type: 'bad' }));
  const [elements, heap] = [await page.locator('.panel *').count(), await heapSize(page)];
  await floodGoesOn(page, 50_000);
  await page.evaluate(() => flood.stop());
  await expect.poll(() => countOf(page, 'sent')).toBe(1 + (await page.evaluate(() => flood.sent)));
  await expect
    .poll(() => Promise.all(['failed', 'unhandled', 'unfinished'].map((name) => countOf(page, name))))
    .toEqual([1, 0, 0]);
  expect(await page.locator('.message').count()).toBe(50);
  expect(await page.locator('.panel *').count()).toBe(elements);
  // That allows 60 bytes for each message, which is less than the text of its payload and its record.
  expect((await heapSize(page)) - heap).toBeLessThan(3_000_000);
  await page.getByRole('combobox', { name: 'Outcomes to show' }).selectOption('Failures');
  await expect.poll(() => textsOf(page, '.message .type')).toEqual(['bad']);
});

it('can be paused, filtered and read with the mouse during a flood', async () => {
  const page = await openPage();
  await page.evaluate(() => {
    globalThis.shortcuts = 0;
    document.addEventListener('keydown', () => shortcuts++);
    flood.start();
  });
  await floodGoesOn(page);

  const filter = page.getByRole('searchbox', { name: 'Filter messages' });
  await filter.click();
  await page.keyboard.type('nee');
  await floodGoesOn(page);
  await page.keyboard.type('dle');
  expect([await filter.inputValue(), await page.evaluate(() => shortcuts)]).toEqual(['needle', 0]);
  await page.evaluate(() => void shop.broadcast({ type: 'tick', note: 'needle' }));
  await floodGoesOn(page);
  expect(await page.locator('.message').count()).toBe(1);
  await filter.fill('');

  await page.getByRole('button', { name: 'Pause' }).click();
  const paused = await textsOf(page, '.message .time');
  await floodGoesOn(page);
  expect(await textsOf(page, '.message .time')).toEqual(paused);
  await page.getByRole('button', { name: 'Resume' }).click();
  expect(await textsOf(page, '.message .time')).not.toEqual(paused);

  // A slow click: the log is replaced several times over between the press and the release.
  const { x, y } = await page.locator('.message-list').boundingBox();
  await page.mouse.move(x + 200, y + 70);
  await page.mouse.down();
  await floodGoesOn(page);
  await page.mouse.up();
  const payload = page.locator('.payload');
  const read = async () => [await payload.textContent(), await payload.boundingBox()];
  const opened = await read();
  await floodGoesOn(page);
  expect(await read()).toEqual(opened);
  await page.mouse.click(x + 200, y + 70);
  await expect.poll(() => payload.count()).toBe(0);

  await page.mouse.wheel(0, 300);
  await page.getByRole('button', { name: 'Resume' }).waitFor();
});

it('can be read with the keyboard during a flood', async () => {
  const page = await openPage();
  await page.evaluate(() => flood.start());
  await floodGoesOn(page);
  await page.getByRole('button', { name: 'Clear' }).focus();
  for (const key of ['Tab', 'ArrowDown', 'ArrowDown']) await page.keyboard.press(key);
  const focused = await focusOf(page);
  await floodGoesOn(page);
  expect(
    await page
      .locator('.message summary')
      .nth(2)
      .evaluate((summary) => summary.matches(':focus')),
  ).toBe(true);
  expect((await focusOf(page)).slice(0, 12)).toBe(focused.slice(0, 12));
  await page.keyboard.press('Enter');
  expect(await page.locator('.message').nth(2).locator('.payload').textContent()).toContain('n: ');
  await page.keyboard.press('Tab');
  expect(await focusOf(page)).toMatch(/^Show 50 of/);
  await page.keyboard.press('Enter');
  expect(
    await page
      .locator('.message summary')
      .nth(50)
      .evaluate((summary) => summary.matches(':focus')),
  ).toBe(true);
});

it('lets a subscriber be collected whose error and payload it shows', async () => {
  const page = await openPage();
  await page.evaluate(() => {
    class View {
      onOpen() {
        throw new Error('on purpose');
      }
    }
    bus.declareHandlers(View, { onOpen: { type: 'open', isCommonReceiver: true } });
    globalThis.view = new View();
    globalThis.ref = new WeakRef(view);
    shop.addSubscriber(view);
    shop.broadcast({ type: 'open', view });
  });
  await page.locator('.message summary').click();
  await expect.poll(() => textsOf(page, '.member-name')).toContain('View');
  await page.evaluate(() => delete globalThis.view);
  await expect.poll(async () => (await heapSize(page), textsOf(page, '.member-name'))).not.toContain('View');
  expect(await page.evaluate(() => ref.deref())).toBeUndefined();
  expect(await page.locator('.payload').textContent()).toContain('view: View {}');
});
