// WebKitGTK on a virtual screen. WebDriver runs scripts in it, and xdotool is the keyboard and the mouse.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { findProgram } from "../programs.ts";
import { startProgram } from "../processes.ts";
import { freePort, open } from "../sockets.ts";
import { sleep } from "../streams.ts";

const KEYS = { Enter: "Return", ArrowUp: "Up" };

const miniBrowser = () =>
  spawnSync("dpkg", ["-L", "libwebkit2gtk-4.1-0"], { encoding: "utf8" })
    .stdout?.split("\n")
    .find((path) => path.endsWith("/MiniBrowser"));

export const hasWebKit = () => ["WebKitWebDriver", "Xvfb", "xdotool"].every(findProgram) && miniBrowser();

export async function launchWebKit(home: string, { width, height }) {
  const screen = spawn("Xvfb", "-displayfd 1 -nolisten tcp -screen 0 1280x1024x24".split(" "), {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    DISPLAY: `:${String(await once(screen.stdout, "data")).trim()}`,
    // Or GTK starts a bus that outlives the test.
    DBUS_SESSION_BUS_ADDRESS: "disabled:",
    NO_AT_BRIDGE: "1",
    GSETTINGS_BACKEND: "memory",
    WEBKIT_DISABLE_COMPOSITING_MODE: "1",
  };
  const port = await freePort();
  const driver = await startProgram("WebKitWebDriver", [`--port=${port}`, "--host=127.0.0.1"], port, {
    env,
    detached: true,
  });
  // All but loopback goes to a proxy that leads nowhere.
  const deadEnd = await open((_, response) => response.writeHead(403).end());

  let base = `${driver.url}/session`;
  async function command(path: string, body: object) {
    const response = await fetch(base + path, { method: "POST", body: JSON.stringify(body) });
    const { value } = await response.json();
    if (response.ok) return value;
    throw new Error(`WebKitWebDriver: ${value.error} ${value.message}`);
  }
  const args = ["--automation", `--proxy=${deadEnd.url}`, "--ignore-host=127.0.0.1", "--enable-dns-prefetching=false"];
  const options = { "webkitgtk:browserOptions": { binary: miniBrowser(), args } };
  base += `/${(await command("", { capabilities: { alwaysMatch: options } })).sessionId}`;

  const evaluate = (work, argument?) =>
    command("/execute/sync", { script: `return (${work})(...arguments)`, args: [argument ?? null] });
  let toolbar = 0;
  while (!(toolbar = await evaluate(() => innerHeight && outerHeight - innerHeight))) await sleep(50);
  await command("/window/rect", { x: 0, y: 0, width, height: height + toolbar });
  const hand = (...words) => void execFileSync("xdotool", words.map(String), { env });
  const clickWith = (button: number, x: number, y: number) => hand("mousemove", x, y + toolbar, "click", button);
  return {
    evaluate,
    goto: (url: string) => command("/url", { url }),
    click: (x: number, y: number) => clickWith(1, x, y),
    wheelUp: (x: number, y: number) => clickWith(4, x, y),
    type: (text: string) => hand("type", "--", text),
    press: (key: string) => hand("key", KEYS[key] ?? key),
    async close() {
      // The browser and its helpers are in the driver's group.
      process.kill(-Number(driver.pid), "SIGKILL");
      deadEnd.close();
      screen.kill();
      await once(screen, "exit");
    },
  };
}
