import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { root } from '../programs.js';
import { launchChromium } from './chromium.js';

let browser;
let script;

beforeAll(async () => {
  const stdin = { contents: "export * from 'broadcast-center'", resolveDir: root };
  script = (await build({ stdin, bundle: true, globalName: 'bus', write: false })).outputFiles[0].text;
  browser = await launchChromium();
});
afterAll(() => browser?.close());

it('a full pool runs the jobs that handlers send through their context, on any channel', async () => {
  const page = await browser.newPage();
  await page.addScriptTag({ content: script });
  const counts = await page.evaluate(async () => {
    const { BroadcastCenter, publisherOf, request } = globalThis.bus;
    const center = new BroadcastCenter({ concurrency: 2 });
    const mail = center.createPublicChannel('mail');
    const counts = { mails: 0, mostAtOnce: 0 };
    let working = 0;
    const work = async () => {
      counts.mostAtOnce = Math.max(counts.mostAtOnce, ++working);
      await new Promise((resolve) => setTimeout(resolve, 1));
      working--;
    };
    center.on('save', work);
    mail.on('welcome', async (_, { reply }) => (await work(), reply(1)));
    center.on('signUp', async (_, context) => {
      await work();
      await context.broadcastAsync({ type: 'save' });
      const sent = await request(publisherOf(mail, context), { type: 'welcome' });
      counts.mails += sent;
    });
    for (let n = 0; n < 20; n++) void center.broadcastAsync({ type: 'signUp' });
    await center.shutdown();
    return counts;
  });
  expect(counts).toEqual({ mails: 20, mostAtOnce: 2 });
});

it("a page that paints no frames runs runOn: 'frame', and shuts down", async () => {
  const page = await browser.newPage();
  // Chromium paints no hidden frame of another origin.
  await page.setContent('<iframe sandbox="allow-scripts" style="display: none" srcdoc="<p>hidden</p>"></iframe>');
  const frame = page.frames()[1];
  await frame.addScriptTag({ content: script });
  const seen = await frame.evaluate(async () => {
    const center = new globalThis.bus.BroadcastCenter();
    const seen = [];
    await new Promise((resolve) => setTimeout(resolve, 500));
    requestAnimationFrame(() => seen.push('a frame'));
    center.on(String, (text) => seen.push(text), { runOn: 'frame' });
    center.broadcast('the call');
    await center.shutdown();
    return seen;
  });
  expect(seen).toEqual(['the call']);
});
