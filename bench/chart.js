import { CONTENDERS } from "./browser/wires.js";

const [WIDTH, PANEL, LABEL, BAR, ROW] = [900, 300, 130, 115, 18];
const HEIGHT = 40 + ROW * Object.keys(CONTENDERS).length;

function panel(result, index) {
  const longest = Math.max(...Object.keys(CONTENDERS).map((name) => result[name]?.cpuMs ?? 0));
  const entered = Object.entries(CONTENDERS).filter(([name]) => name in result);
  const rows = entered.map(([name, { title }], row) => {
    const cpuMs = result[name]?.cpuMs;
    const [y, width] = [38 + row * ROW, ((cpuMs ?? 0) / longest) * BAR];
    const bar = `<rect x="${LABEL}" y="${y - 10}" width="${width.toFixed(1)}" height="12" rx="2" fill="${name === "octet" ? "#1d55d4" : "#b9b9c0"}"/>`;
    return `<text y="${y}">${title}</text>${bar}<text x="${(LABEL + width + 4).toFixed(1)}" y="${y}">${cpuMs?.toLocaleString("en") ?? "did not finish"}</text>`;
  });
  return `<g transform="translate(${12 + (index % 3) * PANEL} ${32 + Math.floor(index / 3) * HEIGHT})"><text y="18" font-weight="bold">${result.title}</text>${rows.join("")}</g>`;
}

export function drawChart(results) {
  const raced = Object.values(results).filter((result) => "floor" in result);
  const height = 40 + Math.ceil(raced.length / 3) * HEIGHT;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH + 12} ${height}" font-family="system-ui, sans-serif" font-size="11" fill="#18181b">
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="22" font-size="14" font-weight="bold">Main-thread CPU while an answer streams, in ms. Less is better.</text>
${raced.map(panel).join("\n")}
</svg>
`;
}
