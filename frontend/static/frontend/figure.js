// Draws the page's Plotly figures in the page's colours. Reports inline it, so it imports nothing.
const LINES = { truth: ["truth", "dot"], decoded: ["accent", "solid"], shaped: ["text", "solid"] };
// After the accent come Okabe and Ito's colours, which differ for colour-blind readers too.
const LEVELS = ["#e69f00", "#cc79a7", "#009e73", "#d55e00", "#56b4e9", "#8c8c8c"];
const DASHES = ["solid", "dash", "dot"];

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
let drawn = [];

function style(trace) {
  if (trace.type === "heatmap") return { colorscale: [[0, colour("well")], [1, colour("accent")]] };
  if (trace.meta === "pairs") return { line: { color: colour("edge"), width: 0.7 }, marker: { color: colour("text"), size: 5 } };
  if (trace.meta in LINES) return { line: { color: colour(LINES[trace.meta][0]), dash: LINES[trace.meta][1], width: 1.5 } };
  const palette = [colour("accent"), ...LEVELS];
  const color = trace.meta === "soft" ? colour("accent-soft") : palette[trace.meta % palette.length];
  const dash = DASHES[Math.floor(trace.meta / palette.length) % DASHES.length];
  return { line: { ...trace.line, color, dash, width: 1.8 }, marker: { ...trace.marker, color }, fillcolor: `${color}33` };
}

// A point may name a page of its own. On a figure of days, any point leads to its day.
function zoomIn(box, point) {
  const day = box.closest("[data-day]")?.dataset.day;
  if (day) location.assign(day + String(point.x).slice(0, 10));
  else if (point.customdata?.startsWith?.("/")) location.assign(point.customdata);
}

function draw(box) {
  const { data, layout } = JSON.parse(box.nextElementSibling.textContent);
  for (const trace of data) Object.assign(trace, style(trace));
  for (const [key, axis] of Object.entries(layout)) {
    if (/^[xy]axis/.test(key)) Object.assign(axis, { gridcolor: colour("line"), zerolinecolor: colour("line") });
  }
  const font = { family: getComputedStyle(box).fontFamily, color: colour("muted"), size: 12 };
  Object.assign(layout, { font, paper_bgcolor: colour("card"), plot_bgcolor: colour("card") });
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.react(box, data, layout, { responsive: true, displayModeBar: false });
  box.removeAllListeners("plotly_click");
  box.on("plotly_click", ({ points: [point] }) => zoomIn(box, point));
}

async function drawAll() {
  for (const gone of drawn.filter((box) => !box.isConnected)) Plotly.purge(gone);
  drawn = [...document.querySelectorAll(".figure")];
  for (const box of drawn) {
    if (box.isConnected) draw(box);
    await new Promise((next) => setTimeout(next));
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
document.addEventListener("refreshed", drawAll);
drawAll();
