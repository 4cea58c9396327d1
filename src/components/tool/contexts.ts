// The contexts that the `Tool` parts read.
import { createContext, type Context } from "react";
import type { ToolCall } from "../../message/types.ts";

export type ToolState = {
  call: ToolCall;
  /** What the user has typed as the reason for a denial. It is `undefined` until they ask to add one. */
  reason: string | undefined;
  setReason: (reason: string) => void;
};

export const ToolContext: Context<ToolState | undefined> = createContext<ToolState | undefined>(undefined);

/** Whether the `Message.Steps` around a call is open. The call's details then show without a second click. */
export const StepsOpenContext: Context<boolean> = createContext(false);
