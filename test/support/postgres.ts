import { hasPostgres } from "../../scripts/postgres.js";
import { describeWith } from "./needs.ts";

export { startPostgres } from "../../scripts/postgres.js";

export const describeWithPostgres = (suite) => describeWith("Postgres", hasPostgres, suite);
