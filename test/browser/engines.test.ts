import { tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { message } from "../support/chats.ts";
import { describeInEngines } from "../support/engines/index.ts";
import { listen } from "../support/sockets.ts";
import { sleep } from "../support/streams.ts";
import { serveChat } from "./site.ts";

const PAUSE = { pause: true };
const DONE = "[data-part=chat][data-status=done]";
const paragraphs = (word, length = 40) => Array.from({ length }, (_, n) => `${word} ${n}\n\n`).join("");

function isAtEnd() {
  const { scrollHeight, clientHeight, scrollTop } = document.querySelector("[data-part=viewport]");
  return scrollTop > 0 && scrollHeight - clientHeight - scrollTop < 2;
}

describeInEngines((open) => {
  async function chatWith(script, options?, wrap?) {
    const site = await serveChat(script, options, wrap);
    return { ...site, user: await open(site.url) };
  }

  test("sends, stops on Escape, edits on Up, and retries after a failure", async () => {
    const { user, model } = await chatWith((_, index) => [["Half", PAUSE], [{ error: "No" }], "Whole"][index]);
    await user.send("one");
    await user.reads("Half");
    await user.press("Escape");
    await user.reads("Stopped");
    await user.press("ArrowUp");
    await user.sees("[data-part=editor-input]:focus");
    await user.type(" more");
    await user.press("Enter");
    await user.click("[data-part=retry]");
    await user.reads("Whole");
    expect(model.requests[2].input.messages).toEqual([{ role: "user", content: "one more" }]);
  });

  test("a tool runs once it is approved, and its result is one click away", async () => {
    const execute = vi.fn(() => "Receipt 7");
    const guard = (model) => withTools(model, { tools: { pay: tool({ needsApproval: true, execute }) } });
    const { user } = await chatWith((_, index) => (index ? "Paid" : [{ tool: "pay", args: { sum: 3 } }]), {}, guard);
    await user.send("pay");
    await user.sees("[data-status=waiting]");
    await user.click("[data-part=approve]");
    await user.sees(DONE);
    await user.click("[data-part=steps-trigger]");
    await user.reads("Receipt 7");
    expect(execute).toHaveBeenCalledOnce();
  });

  test("follows code while it is highlighted, and stays in place after a wheel scroll", async () => {
    const code = `\`\`\`js\n${"const a = 1; // one\n".repeat(130)}\`\`\`\n\n`;
    const { user, model } = await chatWith([code, "Mark\n\n", PAUSE, paragraphs("More")], { plugins: true });
    await user.send("code");
    await user.reads("Mark");
    await user.until(() => document.querySelectorAll("code [style*=comment]").length === 130);
    await user.until(isAtEnd);
    await user.wheelUp();
    await user.sees("[data-state=free]");
    // This wait is real: each browser animates a wheel scroll, and not all of them report when it ends.
    await sleep(600);
    const { y } = await user.getBox("[data-part=code]");
    model.next();
    await user.sees(DONE);
    expect((await user.getBox("[data-part=code]")).y).toBeCloseTo(y, 0);
    await user.click("[data-part=scroll-to-bottom]");
    await user.until(isAtEnd);
  });

  test("scrolling up through a long chat moves it by exactly the scrolled distance", async () => {
    const initialMessages = Array.from({ length: 130 }, (_, n) =>
      message(`m${n}`, n % 2 ? "assistant" : "user", paragraphs(n, 1 + (n % 5))),
    );
    const { user } = await chatWith("A", { initialMessages });
    // StrictMode mounts the viewport twice, and it scrolls to the end each time. Older rows mount only after both.
    await user.until(() => document.querySelectorAll("[data-role]").length > 30);
    await user.until(isAtEnd);
    const jumps = await user.evaluate(async () => {
      const view = document.querySelector("[data-part=viewport]");
      const found = [];
      while (view.scrollTop > 400) {
        const row = [...view.querySelectorAll("[data-role]")].findLast(
          (element) => element.getBoundingClientRect().top < 200,
        );
        const { top } = row.getBoundingClientRect();
        view.scrollTop -= 400;
        for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
        found.push(Math.abs(row.getBoundingClientRect().top - top - 400));
      }
      return found;
    });
    expect(jumps.length).toBeGreaterThan(20);
    expect(jumps.filter((jump) => jump > 2)).toEqual([]);
  });

  test("saves a partial answer as stopped when the user leaves the page, and can continue the chat", async () => {
    const { user, url } = await chatWith((_, index) => (index ? "Next" : ["Half", PAUSE]), { saved: true });
    await user.send("one");
    await user.reads("Half");
    // WebKit drops a page's last write if the next page loads instantly. This real delay stands in for a network.
    const slowRedirect = await listen((_, response) =>
      setTimeout(() => response.writeHead(302, { location: `${url}/again` }).end(), 500),
    );
    await user.goto(slowRedirect);
    await user.sees("[data-role=assistant][data-status=stopped]");
    await user.send("two");
    await user.reads("Next");
    expect(await user.evaluate(() => chat.getSnapshot().messages.map(({ parts }) => parts[0].text))).toEqual([
      "one",
      "Half",
      "two",
      "Next",
    ]);
  });

  test("the composer grows with a line that wraps", async () => {
    const { user } = await chatWith("A");
    await user.write("a");
    const { height } = await user.getBox("[data-part=input]");
    await user.write(" wwwwwwww".repeat(9));
    expect((await user.getBox("[data-part=input]")).height).toBeGreaterThan(height * 1.5);
  });

  test("the symbols of aligned equations keep their order", async () => {
    const { user } = await chatWith("$$\n\\begin{aligned} a + b &= c \\\\ d &= e \\end{aligned}\n$$", {
      plugins: true,
    });
    await user.send("maths");
    await user.sees(`${DONE} math`);
    const lefts = await user.evaluate(() =>
      [...document.querySelectorAll("mtr:first-child :is(mi, mo)")].map(
        (symbol) => symbol.getBoundingClientRect().left,
      ),
    );
    expect(lefts).toHaveLength(5);
    expect(lefts).toEqual(lefts.toSorted((a, b) => a - b));
  });
});
