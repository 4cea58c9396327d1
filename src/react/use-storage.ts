import { useMemo } from "react";
import type { ChatStorage } from "../persistence/types.ts";

/** `serverStorage()` gives a new object on each render. This gives the first one, until its name changes. */
export function useStableStorage<Storage extends ChatStorage | undefined>(storage: Storage): Storage {
  // oxlint-disable-next-line react/exhaustive-deps
  return useMemo(() => storage, [storage?.record ? storage.name : storage]);
}
