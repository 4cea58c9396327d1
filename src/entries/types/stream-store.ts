// The types of a store for `resume`. Each entry whose signatures use them exports them all.
export type { StreamAppendResult, StreamReadResult, StreamStore } from "../../server/resume/store.ts";
