// Prints what becomes of the dropped subscribers of a busy channel. Bun runs it too.
//
//   node bench/busy-channel.js [--reclaim | --chromium] [--seconds 10] [--rate 2000] [--life 1000] [--heap 1000000] [--gap 0]
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { reclaimUnderLoad } from 'broadcast-center/node';
import { churn } from './churn.js';

const [flag, number] = [{ type: 'boolean' }, (value) => ({ type: 'string', default: String(value) })];
const { reclaim, chromium, ...given } = parseArgs({
  options: {
    reclaim: flag,
    chromium: flag,
    seconds: number(10),
    rate: number(2000),
    life: number(1000),
    heap: number(1e6),
    gap: number(0),
  },
}).values;
const settings = Object.fromEntries(Object.entries(given).map(([name, text]) => [name, Number(text)]));

async function inThisProcess() {
  let reclaiming;
  const result = await churn(settings, setImmediate, (center) => reclaim && (reclaiming = reclaimUnderLoad(center)));
  const { collections = 0, pausedFor = 0 } = reclaiming ?? {};
  return { ...result, collections, pausedShare: pausedFor / result.milliseconds };
}

async function inChromium() {
  const { build } = await import('esbuild');
  const { launchChromium } = await import('../test/browser/chromium.js');
  const entryPoints = [fileURLToPath(new URL('churn.js', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'bench', write: false });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: outputFiles[0].text });
    return await page.evaluate((each) => window.bench.churn(each, () => window.scheduler.postTask(() => {})), settings);
  } finally {
    await browser.close();
  }
}

console.log(JSON.stringify(await (chromium ? inChromium() : inThisProcess())));
