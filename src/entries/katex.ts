"use client";

export { katex } from "../markdown/plugins/katex.tsx";

// The other types that appear in the signatures of these exports.
export type { MathRenderer } from "../markdown/options.ts";
