// Draws the page's Plotly figure in the page's colours.
import { colour, onSchemeChange } from "./canvas.js";

const LINES = { truth: ["truth", "dot"], decoded: ["accent", "solid"], shaped: ["text", "solid"] };
const box = document.querySelector("[data-figure]");

function draw() {
  const { data, layout } = JSON.parse(document.getElementById(box.dataset.figure).textContent);
  for (const trace of data) {
    if (trace.type === "heatmap") trace.colorscale = [[0, colour("well")], [1, colour("accent")]];
    else trace.line = { color: colour(LINES[trace.meta][0]), dash: LINES[trace.meta][1], width: 1.5 };
  }
  for (const [key, axis] of Object.entries(layout)) {
    if (/^[xy]axis/.test(key)) Object.assign(axis, { gridcolor: colour("line"), zerolinecolor: colour("line") });
  }
  const font = { family: getComputedStyle(box).fontFamily, color: colour("muted"), size: 12 };
  Object.assign(layout, { font, paper_bgcolor: colour("card"), plot_bgcolor: colour("card") });
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.react(box, data, layout, { responsive: true, displayModeBar: false });
}

onSchemeChange(draw);
draw();
