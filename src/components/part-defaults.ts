// The props that `Chat.Root` can set for all the parts inside it. They include the parts that an app does not render
// itself, such as the tool calls and the editor inside `Message.Parts`.

/** The options of `Composer.Input` and `Message.Editor`. */
export type TextInputOptions = {
  /**
   * Grows the text box to fit its text, in browsers that lack CSS `field-sizing`. For the others, set
   * `field-sizing: content` in your stylesheet. Default false.
   */
  autoResize?: boolean | undefined;
  /**
   * Which key submits. With `"enter-unless-touch"`, Return on a touch screen starts a new line, since an on-screen
   * keyboard has no Shift+Enter. Ctrl+Enter and Cmd+Enter still submit there. Default `"enter"`.
   */
  submitOn?: "enter" | "enter-unless-touch" | undefined;
};

/** The options of `Message.Parts`. */
export type MessagePartsOptions = {
  /**
   * Folds each run of reasoning and tool calls in an answer into one `Message.Steps`, and joins text that they split in
   * mid-sentence. Default false.
   */
  groupSteps?: boolean | undefined;
};

/** The options of `Tool.Root`. */
export type ToolOptions = {
  /**
   * The default content. `"card"` shows the tool's name, arguments and result. `"line"` shows one line from
   * `toolLabels` that opens on a click, with `Tool.Fields` and `Tool.Reason` for an approval. Default `"card"`.
   */
  variant?: "card" | "line" | undefined;
};

/** The options of `Chat.Error`. */
export type ErrorOptions = {
  /**
   * The default content. `"plain"` shows a headline from `labels.error` and the error's own message. `"details"` shows
   * `Chat.ErrorMessage` and `Chat.ErrorDetails`. Default `"plain"`.
   */
  variant?: "plain" | "details" | undefined;
};

/** Default props by the name of the part. A prop on the part itself overrides them. */
export type PartDefaults = {
  "Chat.Error"?: ErrorOptions | undefined;
  "Composer.Input"?: TextInputOptions | undefined;
  "Message.Editor"?: TextInputOptions | undefined;
  "Message.Parts"?: MessagePartsOptions | undefined;
  "Tool.Root"?: ToolOptions | undefined;
};
