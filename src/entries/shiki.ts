"use client";

export { shiki } from "../markdown/plugins/shiki.tsx";

// The other types that appear in the signatures of these exports.
export type { Highlighter } from "../markdown/options.ts";
