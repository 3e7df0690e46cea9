// Measures the dashboard's memory over a long run, at up to 25 times its usual rate of updates.
// Usage: node bench/dashboard-memory.js PATH_TO_SME [SECONDS]. It needs chromium and chromedriver on the PATH.
import { execFile, spawn } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

const READINGS = 12;
const RESETS = 3;
const [sme, seconds = '600'] = process.argv.slice(2);
const folder = await mkdtemp(join(tmpdir(), 'sme-dashboard-'));
const children = [];

/** Starts a program, and waits for the pattern in its output. */
function start(program, args, pattern) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  children.push(child);
  return new Promise((resolve, reject) => {
    let output = '';
    child.on('error', reject).on('exit', () => reject(new Error(`${program} ended early.`)));
    child.stdout.on('data', chunk => pattern?.test(output += chunk) && resolve(output.match(pattern)));
    if (!pattern) {
      resolve();
    }
  });
}

async function openBrowser() {
  const [, port] = await start('chromedriver', ['--port=0'], /successfully on port (\d+)/);
  const call = async (path, body, method = 'POST') => {
    const response = await fetch(`http://127.0.0.1:${port}/session${path}`, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) {
      throw new Error(value.message);
    }
    return value;
  };
  const args = [
    '--headless', '--window-size=1400,1000', '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync',
    '--disable-background-networking', '--disable-component-update', '--no-proxy-server',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', ...process.getuid?.() === 0 ? ['--no-sandbox'] : [],
  ];
  const { sessionId } = await call('', { capabilities: { alwaysMatch: { 'goog:chromeOptions': { args } } } });
  return {
    open: url => call(`/${sessionId}/url`, { url }),
    run: script => call(`/${sessionId}/execute/sync`, { script, args: [] }),
    tools: cmd => call(`/${sessionId}/goog/cdp/execute`, { cmd, params: {} }),
    close: () => call(`/${sessionId}`, undefined, 'DELETE'),
  };
}

let browser;
try {
  const model = join(folder, 'model.toml');
  const rabi = await readFile(new URL('../examples/rabi.toml', import.meta.url), 'utf8');
  await writeFile(model, `${rabi}\n[estimation]\nwindow = 2000\n`);
  const serve = ['serve', `q=${model}`, '--data', join(folder, 'data'), '--grpc-port', '0', '--http-port', '0'];
  const [, grpc, http] = await start(sme, serve, /grpc=(\S+) http=(\S+)\s/);
  await start(sme, ['simulate', model, '--at', 'omega=6,gamma=0.4', '--send', 'q', '--rate', '200', '--server', grpc]);
  browser = await openBrowser();
  await browser.open(`${http}/?interval=0.02#/q`);
  await browser.run(`window.updates = 0;
    new MutationObserver(() => window.updates++).observe(document.body, { subtree: true, characterData: true });`);

  console.log('seconds  updates  heap (kB)  DOM nodes  listeners');
  for (let reading = 1; reading <= READINGS; reading++) {
    // Each round visits the overview. Only the first few start a run, since a listed run rightly takes memory.
    await browser.run('location.hash = "#/"');
    if (reading <= RESETS) {
      await promisify(execFile)(sme, ['reset', 'q', '--server', grpc]);
    } else {
      await sleep(1000);
    }
    await browser.run('location.hash = "#/q"');
    await sleep(1000 * seconds / READINGS);
    await browser.tools('HeapProfiler.collectGarbage');
    const { usedSize } = await browser.tools('Runtime.getHeapUsage');
    const { nodes, jsEventListeners } = await browser.tools('Memory.getDOMCounters');
    const row = [seconds * reading / READINGS, await browser.run('return updates'), usedSize / 1000, nodes, jsEventListeners];
    console.log(row.map((number, i) => number.toFixed(0).padStart([7, 9, 11, 11, 11][i])).join(''));
  }
} finally {
  await browser?.close();
  for (const child of children.reverse().filter(child => child.exitCode === null)) {
    child.kill();
    await once(child, 'exit');
  }
  await rm(folder, { recursive: true });
}
