import { build } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { root } from '../programs.js';
import { launchChromium } from './chromium.js';

let browser;
let script;

beforeAll(async () => {
  const contents = "export * from 'broadcast-center'; export * from 'broadcast-center/bridge'";
  const stdin = { contents, resolveDir: root };
  script = (await build({ stdin, bundle: true, globalName: 'bus', write: false })).outputFiles[0].text;
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Serves a port to a web worker that runs `plugin`, and resolves with what `use` returns in the page. */
async function withPlugin(plugin, use) {
  const page = await browser.newPage();
  const pageErrors = [];
  page.on('pageerror', (error) => pageErrors.push(error));
  await page.addScriptTag({ content: script });
  const source = `${script}; bus.connectPort(self, { types: ['*'] }).then((port) => { (${plugin})(port); port.broadcast({ type: 'ready' }); });`;
  const served = await page.evaluateHandle(async (source) => {
    const { BroadcastCenter, servePort, waitFor } = globalThis.bus;
    const errors = [];
    const host = new BroadcastCenter({ onError: (error) => errors.push(error) }).createPrivateChannel({}, 'plugins');
    const worker = new Worker(URL.createObjectURL(new Blob([source])));
    const port = host.invite({ send: ['*'], receive: ['*'], maxPerSecond: 100 });
    const { closed } = servePort(port, worker, { types: ['*'] });
    await waitFor(host, 'ready');
    return { host, errors, closed };
  }, source);
  const result = await page.evaluate(use, served);
  expect(pageErrors).toEqual([]);
  return result;
}

it('a web worker that throws ends its port, and is reported', async () => {
  const result = await withPlugin(
    (port) => port.on('crash', () => void setTimeout(() => JSON.parse('{'))),
    async ({ host, errors, closed }) => {
      host.broadcast({ type: 'crash' });
      await closed;
      return [errors.map(({ message }) => message), host.inspect().subscribers.length];
    },
  );
  expect(result).toEqual([[expect.stringContaining('SyntaxError')], 1]);
});

it("a frame's values reach a web worker, whose bytes are moved back and whose error keeps its class", async () => {
  const result = await withPlugin(
    (port) => {
      port.on('echo', (message, { reply }) => (reply(message), message.error instanceof RangeError || JSON.parse('{')));
      port.on('fail', () => structuredClone(() => {}));
    },
    async ({ host, errors }) => {
      const { request, transfer } = globalThis.bus;
      const frame = document.body.appendChild(document.createElement('iframe')).contentWindow;
      const bytes = new frame.Uint8Array(800_000).fill(3);
      const message = {
        type: 'echo',
        bytes: transfer(bytes),
        map: new frame.Map([[1, 2]]),
        error: new frame.RangeError(),
      };
      const reply = await request(host, Object.assign(new frame.Object(), message));
      const error = await request(host, { type: 'fail' }).catch((thrown) => thrown);
      return [
        bytes.length,
        reply.bytes.at(-1),
        reply.map.get(1),
        error instanceof DOMException,
        error.name,
        errors.length,
      ];
    },
  );
  expect(result).toEqual([0, 3, 2, true, 'DataCloneError', 1]);
});

it("a web worker's flood is read between the page's timers, and summarized", async () => {
  const [total, reports, ticks] = await withPlugin(
    (port) =>
      port.on('flood', () => {
        for (let count = 0; count < 50_000; count++) port.broadcast({ type: 'out' });
        port.leave();
      }),
    async ({ host, closed }) => {
      let [total, reports, ticks] = [0, 0, 0];
      host.on('out', () => void total++);
      host.on(globalThis.bus.PortRefused, ({ count }) => ((total += count), reports++));
      setInterval(() => total > 0 && ticks++);
      host.broadcast({ type: 'flood' });
      await closed;
      return [total, reports, ticks];
    },
  );
  expect([total, reports < 500, ticks > 10]).toEqual([50_000, true, true]);
});
