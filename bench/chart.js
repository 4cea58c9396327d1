import { CONTENDERS } from "./browser/contenders.js";

const COLUMNS = 3;
const MARGIN = 12;
const PANEL_WIDTH = 300;
const LABEL_WIDTH = 130;
const MAX_BAR_WIDTH = 115;
const ROW_HEIGHT = 18;
const PANEL_HEIGHT = 40 + ROW_HEIGHT * Object.keys(CONTENDERS).length;

function drawRow(name, cpuMs, maxCpuMs, rowIndex) {
  const y = 38 + rowIndex * ROW_HEIGHT;
  const width = cpuMs === undefined ? 0 : (cpuMs / maxCpuMs) * MAX_BAR_WIDTH;
  const color = name === "octet" ? "#1d55d4" : "#b9b9c0";
  const label = `<text y="${y}">${CONTENDERS[name].title}</text>`;
  const bar = `<rect x="${LABEL_WIDTH}" y="${y - 10}" width="${width.toFixed(1)}" height="12" rx="2" fill="${color}"/>`;
  const value = cpuMs?.toLocaleString("en") ?? "did not finish";
  return `${label}${bar}<text x="${(LABEL_WIDTH + width + 4).toFixed(1)}" y="${y}">${value}</text>`;
}

function drawPanel(result, index) {
  const names = Object.keys(CONTENDERS).filter((name) => name in result);
  const maxCpuMs = Math.max(...names.map((name) => result[name]?.cpuMs ?? 0));
  const rows = names.map((name, rowIndex) => drawRow(name, result[name]?.cpuMs, maxCpuMs, rowIndex));
  const x = MARGIN + (index % COLUMNS) * PANEL_WIDTH;
  const y = 32 + Math.floor(index / COLUMNS) * PANEL_HEIGHT;
  return `<g transform="translate(${x} ${y})"><text y="18" font-weight="bold">${result.title}</text>${rows.join("")}</g>`;
}

/** Draws the results of the `race` benchmark as an SVG, with a bar chart for each workload that has a comparison. */
export function drawChart(results) {
  const compared = Object.values(results).filter((result) => "floor" in result);
  const width = COLUMNS * PANEL_WIDTH + MARGIN;
  const height = 40 + Math.ceil(compared.length / COLUMNS) * PANEL_HEIGHT;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="11" fill="#18181b">
<rect width="100%" height="100%" fill="#fff"/>
<text x="${MARGIN}" y="22" font-size="14" font-weight="bold">Main-thread CPU while an answer streams, in ms. Less is better.</text>
${compared.map(drawPanel).join("\n")}
</svg>
`;
}
