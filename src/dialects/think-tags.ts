const OPEN = "<think>";
const CLOSE = "</think>";

type Emit = (type: "text" | "reasoning", delta: string) => void;

/** Turns a `<think>` block at the start of an answer into reasoning, however its tags are split. */
export function splitThinkTags(emit: Emit): { push(delta: string): void; flush(): void } {
  let phase: "start" | "thinking" | "gap" | "text" = "start";
  let held = "";

  function push(delta: string): void {
    if (phase === "text") return emit("text", delta);
    const text = held + delta;
    held = "";
    if (phase === "thinking") {
      const close = text.indexOf(CLOSE);
      if (close >= 0) {
        emit("reasoning", text.slice(0, close));
        phase = "gap";
        return push(text.slice(close + CLOSE.length));
      }
      const tail = text.slice(Math.max(0, text.lastIndexOf("<")));
      if (CLOSE.startsWith(tail)) held = tail;
      return emit("reasoning", text.slice(0, text.length - held.length));
    }
    const trimmed = text.trimStart();
    if (phase === "gap") {
      if (!trimmed) return;
      phase = "text";
      emit("text", trimmed);
    } else if (trimmed.startsWith(OPEN)) {
      phase = "thinking";
      push(trimmed.slice(OPEN.length));
    } else if (OPEN.startsWith(trimmed) && text.length < 64) held = text;
    else {
      phase = "text";
      emit("text", text);
    }
  }

  return {
    push,
    flush() {
      emit(phase === "thinking" ? "reasoning" : "text", held);
      held = "";
    },
  };
}
