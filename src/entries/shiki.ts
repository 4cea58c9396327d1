"use client";

export { shiki } from "../markdown/plugins/shiki.tsx";
