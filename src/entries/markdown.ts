"use client";

export { Markdown, type MarkdownProps } from "../markdown/markdown.tsx";
export type { MarkdownComponents } from "../markdown/options.ts";
