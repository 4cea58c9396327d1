import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { sleep } from "./streams.ts";

function isListening(port: number) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

/** Starts a program that listens on `port`, and waits until it does. */
export async function startProgram(command: string, args: string[], port: number, options = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const exited = once(child, "exit");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (output += data));
  // A real process gives no signal when it is ready, so its port is polled.
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`${command} ended: ${output}`);
    await sleep(25);
  }
  return {
    url: `http://127.0.0.1:${port}`,
    pid: child.pid,
    output: () => output,
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
}
