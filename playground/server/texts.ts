// Markdown answers for the demo model and the stories.
export const TOUR = `## A short tour

Text arrives as **Markdown**, and only its open tail is parsed again.

\`\`\`ts
export async function* words(text: string) {
  for (const word of text.split(" ")) {
    await new Promise((resolve) => setTimeout(resolve, 30)); // pace it
    yield word;
  }
}
\`\`\`

| Frame | Head | Carries |
| --- | --: | --- |
| text | \`0x19\` | a delta |
| continuation | \`0x80\`+ | more of the same |
| ping | \`0x50\` | nothing |

Maths works inline, as in $e^{i\\pi} + 1 = 0$, while $5 and $10 stay prices.

$$
\\int_{-\\infty}^{\\infty} e^{-x^2}\\,dx = \\sqrt{\\pi}
$$

- [x] Task lists, ~~strikethrough~~ and [links](https://example.com)
- [ ] Remote images wait for a click: ![a chart](https://example.com/chart.png)

> 中文的**「重点」**也会加粗。

كل فقرة تأخذ اتجاهها من نصها.
`;

export const LONG = Array.from(
  { length: 40 },
  (_, index) => `### Part ${index + 1}

A long answer should cost no more per word at its end than at its start. Scroll up while this runs: the view stays where you put it, and a button takes you back down.

1. Finished blocks are **never parsed again**.
2. What is out of sight is not laid out.
3. Reload the page, and the answer continues.
`,
).join("\n");
