"use client";

export { katex } from "../markdown/plugins/katex.tsx";
