import { existsSync, readFileSync } from "node:fs";
import { describeWith } from "./needs.ts";

const FILE = process.env.ANSWERS ?? "../shared/answers/answers.jsonl";

export const describeWithAnswers = (suite) => describeWith("the real answers", existsSync(FILE), suite);

export const realAnswers = () =>
  readFileSync(FILE, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).text);
