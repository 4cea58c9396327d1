import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launch } from "puppeteer-core";
import { afterAll, beforeAll, expect } from "vitest";
import { CHROMIUM_FLAGS } from "../../../scripts/chromium-flags.js";
import { describeWith } from "../needs.ts";
import { findProgram } from "../programs.ts";
import { hasWebKit, launchWebKit } from "./webkit.ts";

const SIZE = { width: 900, height: 700 };

// Puppeteer's own defaults turn off updates and reports. These keep the rest on loopback.
const FIREFOX_PREFERENCES = {
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.proxy.type": 0,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "dom.push.connection.enabled": false,
  "toolkit.telemetry.enabled": false,
};

const byPuppeteer = (options) => async (home: string) => {
  const env = { PATH: process.env.PATH, HOME: home, MOZ_CRASHREPORTER_DISABLE: "1" };
  const browser = await launch({ ...options, env, userDataDir: home, defaultViewport: SIZE });
  const page = await browser.newPage();
  return {
    evaluate: (work, argument?) => page.evaluate(work, argument),
    goto: (url: string) => page.goto(url),
    click: (x: number, y: number) => page.mouse.click(x, y),
    wheelUp: (x: number, y: number) => page.mouse.move(x, y).then(() => page.mouse.wheel({ deltaY: -100 })),
    type: (text: string) => page.keyboard.type(text),
    press: (key) => page.keyboard.press(key),
    close: () => browser.close(),
  };
};

const [chromium, firefox] = [findProgram("chromium"), findProgram("firefox-esr")];
const ENGINES = [
  ["Chromium", chromium, byPuppeteer({ executablePath: chromium, args: ["--no-sandbox", ...CHROMIUM_FLAGS] })],
  [
    "Firefox",
    firefox,
    byPuppeteer({ browser: "firefox", executablePath: firefox, extraPrefsFirefox: FIREFOX_PREFERENCES }),
  ],
  ["WebKitGTK, Xvfb and xdotool", hasWebKit(), (home) => launchWebKit(home, SIZE)],
];

/** Creates the actions of a user. Each acts on the last element that its selector matches. */
function createUser(browser) {
  const getBox = (selector: string) =>
    browser.evaluate((all) => [...document.querySelectorAll(all)].at(-1)?.getBoundingClientRect().toJSON(), selector);
  const until = (check, argument?) =>
    expect
      .poll(() => browser.evaluate(check, argument), { timeout: 20_000, interval: 50, message: `${check} ${argument}` })
      .toBeTruthy();
  const sees = (selector: string) => until((one) => !!document.querySelector(one), selector);
  async function getCenter(selector: string) {
    await sees(selector);
    const { x, y, width, height } = await getBox(selector);
    return [Math.round(x + width / 2), Math.round(y + height / 2)];
  }
  const click = async (selector: string) => browser.click(...(await getCenter(selector)));
  async function write(text: string) {
    await click("[data-part=input]");
    // Real keys go wherever the focus is.
    await until(() => document.hasFocus() && document.activeElement.dataset.part === "input");
    await browser.type(text);
    await until((typed) => document.activeElement.value.endsWith(typed), text);
  }
  return {
    ...browser,
    getBox,
    until,
    sees,
    click,
    write,
    wheelUp: async () => browser.wheelUp(...(await getCenter("[data-part=viewport]"))),
    send: (text: string) => write(text).then(() => browser.press("Enter")),
    reads: (text: string) =>
      until((words) => document.querySelector("[data-part=messages]")?.textContent.includes(words), text),
  };
}

/** Runs a suite in each engine. It gets a function that opens a URL, and gives the user of that page. */
export function describeInEngines(suite) {
  for (const [name, isPresent, start] of ENGINES) {
    describeWith(name, isPresent, () => {
      let home, browser;
      beforeAll(async () => void (browser = await start((home = mkdtempSync(join(tmpdir(), "octet-engine-"))))));
      afterAll(async () => {
        await browser?.close();
        rmSync(home, { recursive: true, force: true, maxRetries: 5 });
      });
      suite(async (url: string) => {
        await browser.goto(url);
        return createUser(browser);
      });
    });
  }
}
