// Printing. The screen shows part of a plan, so all of it is drawn again, in pieces that fit a page.

const PAPER_WIDTH = 640; // A4 and Letter are wider, so the smallest words print at 8 points.
const PAPER_HEIGHT = 760;

function printChart({ figure, chart, tallest }) {
  const sheets = add(figure, "div", { class: "paper" });
  const [count, height] = [chart.rows.length, Math.min(chart.row_height, 34)];
  const pieces = Math.ceil((count * height) / PAPER_HEIGHT) || 1;
  const size = Math.ceil(count / pieces);
  for (let piece = 0; piece < pieces; piece++) {
    const sheet = add(sheets, "div", { class: "whole" });
    add(sheet, "h2", {}, chart.title + (piece ? ", continued" : ""));
    drawLegend(sheet, chart);
    const rows = { low: piece * size, high: Math.min(count, (piece + 1) * size), height };
    drawChart(draw(sheet, "svg"), chart, { width: PAPER_WIDTH, tallest, zoom: WHOLE, rows, focus: 0 });
    if (chart.caption) add(sheet, "p", { class: "caption" }, chart.caption);
  }
}

// A page is too narrow for these columns. A table's heading and the launch list say what they would.
const UNPRINTED = /^(Drone|Type|From|Place|Class|Latest|Wait|Ride)/;

// A table for each drone.
function printSchedule({ schedule: { columns, rows }, legs }) {
  const sheets = add(byId("flights"), "div", { class: "paper" });
  const kept = (cells) => cells.filter((_, k) => !UNPRINTED.test(columns[k][0]));
  for (const drone of new Set(legs.map(([each]) => each))) {
    const own = [...rows.keys()].filter((k) => legs[k][0] === drone);
    const { Drone, Type, From } = factsOf({ columns, rows }, own[0] + 1);
    const table = add(sheets, "table");
    const lines = fillTable(table, { columns: kept(columns), rows: own.map((k) => kept(rows[k])) });
    lines.forEach((line, k) => markLeg(line, legs[own[k]]));
    const heading = `Drone ${Drone}${Type ? `, ${Type}` : ""}, from ${From}`;
    add(table.tHead.insertRow(0), "th", { colspan: kept(columns).length, class: "words drone" }, heading);
  }
}

function clearPaper() {
  for (const node of document.querySelectorAll(".paper")) node.remove();
}

function preparePaper() {
  clearPaper();
  [front, ...panels].filter(({ chart }) => chart).forEach(printChart);
  if (state.plan?.schedule) printSchedule(state.plan);
}

// The heading stands at the top of the first page, and in the margin of every page.
function namePaper(title) {
  byId("heading").textContent = title;
  const margin = [DATA.name, title].filter(Boolean).join(". ");
  document.documentElement.style.setProperty("--margin", `"${CSS.escape(margin)}"`);
}

addEventListener("beforeprint", preparePaper);
addEventListener("afterprint", clearPaper);
matchMedia("print").onchange = ({ matches: printing }) => {
  if (!printing) clearPaper();
  else if (!document.querySelector(".paper")) preparePaper(); // a preview that sends no event
};
