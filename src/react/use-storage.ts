import { useMemo } from "react";
import type { ChatStorage } from "../persistence/types.ts";

/**
 * Gives a storage a stable identity. An inline `serverStorage()` is a new object on each render, so this returns the
 * first one until its name changes. Any other storage is returned as it is.
 */
export function useStableStorage<Storage extends ChatStorage | undefined>(storage: Storage): Storage {
  const identity = storage?.record ? storage.name : storage;
  // oxlint-disable-next-line react/exhaustive-deps -- a new object with the same identity must be ignored
  return useMemo(() => storage, [identity]);
}
