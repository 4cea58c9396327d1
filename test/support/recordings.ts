import { existsSync, readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describeWith } from "./needs.ts";

const FOLDER = process.env.RECORDINGS ?? fileURLToPath(new URL("../../../shared/streams", import.meta.url));

export const describeWithRecordings = (suite) => describeWith("the provider recordings", existsSync(FOLDER), suite);

export const recordingNames = () =>
  readdirSync(FOLDER, { recursive: true })
    .filter((name) => name.endsWith(".sse"))
    .map((name) => name.slice(0, -4));

export const recording = (name: string) => new Uint8Array(readFileSync(`${FOLDER}/${name}.sse`));
export const readExpectedAnswer = (name: string) => JSON.parse(readFileSync(`${FOLDER}/${name}.json`, "utf8"));
