// The page: what is chosen, and the charts, figures and tables that follow the choice.

const byId = (id) => document.getElementById(id);
const state = { shown: 0, choice: DATA.choice, weight: DATA.weight, focus: 0, plan: null };
const WHOLE = { factor: 1, x: 0.5, y: 0.5 };
const REACH = 16;
const THINNEST_ROW = 22;
const AROUND_ROWS = 250; // pixels of the screen that the bar, a chart's heading and its axis take
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Panel {
  constructor(id, { tallest = 0, zoomable = false } = {}) {
    Object.assign(this, { id, tallest, zoomable, figure: byId(id), zoom: { ...WHOLE } });
  }

  show(chart) {
    this.chart = chart;
    this.figure.replaceChildren();
    if (!chart) return;
    const heading = add(this.figure, "h2", {}, chart.title);
    if (this.zoomable) {
      add(heading, "button", { "aria-label": "Zoom in" }, "+").onclick = () => this.zoomBy(2);
      add(heading, "button", { "aria-label": "Zoom out" }, "−").onclick = () => this.zoomBy(0.5);
    }
    drawLegend(this.figure, chart);
    this.svg = draw(this.figure, "svg", { role: "img" });
    if (chart.caption) add(this.figure, "figcaption", {}, chart.caption);
    if (chart.rows.length > this.rowsOnScreen()) {
      const words = this.unfolded ? "Show fewer drones" : `Show all ${chart.rows.length} drones`;
      add(this.figure, "button", { class: "unfold" }, words).onclick = () => {
        this.unfolded = !this.unfolded;
        this.show(chart);
        this.figure.querySelector(".unfold").focus();
      };
    }
    this.listen();
    this.redraw();
  }

  // The timeline's rows shrink so that a whole day is on the screen at once.
  rowHeight() {
    const { rows, row_height: full } = this.chart;
    return this.id === "timeline" ? clamp((innerHeight - AROUND_ROWS) / rows.length, THINNEST_ROW, full) : full;
  }

  rowsOnScreen() {
    return Math.max(4, Math.floor((innerHeight - AROUND_ROWS + 1) / this.rowHeight()));
  }

  redraw() {
    const { tallest, zoom, figure } = this;
    if (!this.chart || figure.clientWidth < 100) return;
    // A folded chart shows its first rows, or as far on as the drone followed.
    const count = this.chart.rows.length;
    const size = this.unfolded ? count : Math.min(count, this.rowsOnScreen());
    const low = clamp(state.focus - size, 0, count - size);
    const rows = { low, high: low + size, height: this.rowHeight() };
    const options = { width: figure.clientWidth, tallest, zoom, rows, focus: state.focus };
    Object.assign(this, drawChart(this.svg, this.chart, options));
    this.svg.classList.toggle("zoomed", zoom.factor > 1 && !this.chart.rows.length);
  }

  // The front zooms on the point shown, a whole map on the sites followed, a timeline from its left.
  zoomBy(factor) {
    const { chart: { x, y, layers, rows }, zoom } = this;
    const subject = this.id === "front" ? "shown" : zoom.factor === 1 ? "sites" : "";
    const marks = (layers.find(({ name }) => name === subject)?.marks ?? [])
      .filter(([, , , drone]) => !drone || !state.focus || drone === state.focus);
    const middle = (axis, { low, high }) =>
      (marks.reduce((sum, mark) => sum + mark[axis][0], 0) / marks.length - low) / (high - low);
    const half = 0.5 / zoom.factor;
    zoom.factor = clamp(zoom.factor * factor, 1, 4096);
    if (marks.length) Object.assign(zoom, { x: middle(0, x), y: middle(1, y) });
    if (rows.length) zoom.x += 0.5 / zoom.factor - half;
    this.pan(0, 0);
  }

  pan(across, down) {
    const { chart, frame, zoom } = this;
    const moved = (axis, pixels, length) =>
      (pixels / length) * (frame[axis].high - frame[axis].low) / (chart[axis].high - chart[axis].low);
    const half = 0.5 / zoom.factor;
    zoom.x = clamp(zoom.x - moved("x", across, frame.right - frame.left), half, 1 - half);
    zoom.y = clamp(zoom.y + moved("y", down, frame.bottom - frame.top), half, 1 - half);
    this.redraw();
  }

  // Fingers miss small dots, so the nearest within reach counts as hit.
  markAt(event) {
    const box = this.svg.getBoundingClientRect();
    const away = ({ x, y }) => Math.hypot(box.left + x - event.clientX, box.top + y - event.clientY);
    const reach = this.chart.rows.length ? 6 : REACH;
    const near = this.dots.filter((dot) => away(dot) < reach).sort((a, b) => away(a) - away(b));
    const [nearest] = near;
    if (this.id === "front" && nearest) {
      // Of points drawn on top of each other, each click takes the next.
      const keys = near.filter(({ x, y }) => Math.hypot(x - nearest.x, y - nearest.y) < 2)
        .map(({ key }) => key).sort((a, b) => a - b);
      return { key: keys.includes(state.shown) ? keys.find((k) => k > state.shown) ?? keys[0] : nearest.key };
    }
    return nearest ?? event.target.mark ?? event.target.parentNode?.mark;
  }

  listen() {
    let [grip, travelled] = [null, 0];
    this.svg.style.touchAction = this.chart.rows.length ? "pan-y pinch-zoom" : "";
    this.svg.onpointerdown = (event) => { [grip, travelled] = [event, 0]; };
    this.svg.onpointerleave = () => { byId("tip").hidden = true; };
    this.svg.onpointermove = (event) => {
      if (!grip || !event.buttons || this.zoom.factor === 1) return this.explain(event);
      const [across, down] = [event.clientX - grip.clientX, event.clientY - grip.clientY];
      [grip, travelled] = [event, travelled + Math.hypot(across, down)];
      this.svg.setPointerCapture(event.pointerId);
      this.pan(across, down);
    };
    this.svg.onclick = (event) => {
      if (travelled > 5) return;
      const mark = this.markAt(event);
      this.explain(event);
      if (this.id !== "front") follow(mark?.drone && mark.drone !== state.focus ? mark.drone : 0);
      else if (mark?.key) choose(mark.key);
    };
  }

  explain(event) {
    const [mark, tip] = [this.markAt(event), byId("tip")];
    const about = this.id === "front" ? describePoint : describeLeg;
    tip.textContent = mark?.key ? about(mark.key) : mark?.text || (mark?.drone ? `Drone ${mark.drone}` : "");
    tip.hidden = !tip.textContent;
    tip.style.left = `${clamp(event.clientX + 14, 4, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${clamp(event.clientY + 14, 4, innerHeight - tip.offsetHeight - 4)}px`;
  }
}

const front = new Panel("front", { tallest: 290, zoomable: true });
const panels = [
  new Panel("map", { tallest: 520, zoomable: true }),
  new Panel("timeline", { zoomable: true }),
  ...["load", "battery", "costs"].map((id) => new Panel(id)),
];

const factsOf = ({ columns, rows }, number) =>
  Object.fromEntries(columns.map(([heading], k) => [heading, rows[number - 1][k]]).filter(([, text]) => text));
const listed = (facts) => Object.entries(facts).map((fact) => fact.join(": "));

function describePoint(number) {
  const { Status, Front, ...facts } = factsOf(DATA.points, number);
  const objectives = Object.entries(facts).slice(1, 3).map((fact) => fact.join(" ").toLowerCase());
  return `Point ${number}: ${[...objectives, Status].join(", ")}` + (Front ? ` (${Front})` : "");
}

function describeLeg(key) {
  const { Drone, Trip, From, To, ...facts } = factsOf(state.plan.schedule, key);
  return [To, `Drone ${Drone}, trip ${Trip}, from ${From}`, ...listed(facts)].join("\n");
}

// Columns are [heading, whether it holds words]. Returns the rows of the body.
function fillTable(id, { columns, rows }) {
  const table = byId(id);
  table.replaceChildren();
  const kind = (k) => (columns[k][1] ? "words" : null);
  const head = add(add(table, "thead"), "tr");
  columns.forEach(([heading], k) => add(head, "th", { class: kind(k), scope: "col" }, heading));
  const body = add(table, "tbody");
  return rows.map((row) => {
    const line = add(body, "tr");
    row.forEach((text, k) => add(line, "td", { class: kind(k), title: kind(k) && text }, text));
    return line;
  });
}

function showSchedule() {
  fillTable("schedule", state.plan.schedule).forEach((line, k) => {
    const [drone, opens, late] = state.plan.legs[k];
    line.style.setProperty("--drone", droneColour(drone));
    line.classList.toggle("opens", opens);
    line.classList.toggle("late", late);
    if (state.focus && drone !== state.focus) line.remove();
  });
}

function saveSchedule() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", state.plan.csv], { type: "text/csv" }));
  link.download = `schedule-point-${state.shown}.csv`;
  link.click();
}

function showFront() {
  const dots = DATA.front.layers.flatMap(({ name, marks }) => (name === "points" ? marks : []));
  const marks = (number) => dots.filter(([, , , , key]) => key === number);
  const moving = {
    choice: { marks: marks(state.choice), legend: `eq. 37 choice, w = ${state.weight}` },
    shown: { marks: marks(state.shown) },
  };
  front.show({ ...DATA.front, layers: DATA.front.layers.map((l) => ({ ...l, ...moving[l.name] })) });
  byId("weight-value").textContent = `w = ${state.weight.toFixed(2)}`;
}

function follow(drone) {
  state.focus = drone;
  byId("drone").value = drone;
  panels.forEach((panel) => panel.redraw());
  showSchedule();
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

async function choose(number) {
  state.shown = number;
  const plan = await unpack(DATA.plans[number]);
  if (state.shown !== number) return;
  Object.assign(state, { plan, focus: 0 });
  const flown = "timeline" in plan.charts;
  for (const node of document.querySelectorAll(".needs-point")) node.hidden = !number;
  for (const node of document.querySelectorAll(".needs-plan")) node.hidden = !flown;
  byId("faults").replaceChildren();
  byId("faults").classList.toggle("broken", plan.faults.length > 0);
  const planless = number && !flown ? ["This point has no plan to show."] : [];
  for (const fault of [...plan.faults, ...planless]) add(byId("faults"), "li", {}, fault);
  if (number) showPoint(number, plan);
  showFront();
  panels.forEach((panel) => panel.show(plan.charts[panel.id]));
  document.body.dataset.point = number;
}

function showPoint(number, plan) {
  byId("figures").replaceChildren();
  for (const [name, text] of Object.entries({ ...factsOf(DATA.points, number), ...plan.figures })) {
    if (["No.", "Front"].includes(name)) continue;
    const item = add(byId("figures"), "div");
    add(item, "dt", {}, name);
    add(item, "dd", {}, text);
  }
  byId("point").value = number;
  byId("previous").disabled = number <= 1;
  byId("next").disabled = number >= pointRows.length;
  const drones = (plan.charts.timeline?.rows ?? []).map((row, k) => new Option(row.split("\n")[0], k + 1));
  byId("drone").replaceChildren(new Option("All drones", 0), ...drones);
  pointRows.forEach((row, k) => row.setAttribute("aria-current", k + 1 === number));
  const [row, list] = [pointRows[number - 1], byId("points").parentNode];
  list.scrollTop = clamp(list.scrollTop, row.offsetTop + 28 - list.clientHeight, row.offsetTop - 48);
  fillTable("bases", plan.bases);
  showSchedule();
}

function step(by) {
  choose(clamp(state.shown + by, 1, pointRows.length));
}

const pointRows = fillTable("points", DATA.points);
pointRows.forEach((row, k) => {
  row.onclick = () => choose(k + 1);
  byId("point").add(new Option(describePoint(k + 1), k + 1));
});

byId("point").onchange = (event) => choose(Number(event.target.value));
byId("drone").onchange = (event) => follow(Number(event.target.value));
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("download").onclick = saveSchedule;
byId("weight").value = state.weight;
byId("weight").oninput = (event) => {
  state.weight = Number(event.target.value);
  state.choice = DATA.choices[Math.round(100 * state.weight)];
  if (state.choice === state.shown) showFront();
  else choose(state.choice);
};

// Points are numbered by rising cost, which on the chart runs up and to the left.
const CHART_KEYS = { ArrowLeft: 1, ArrowUp: 1, ArrowRight: -1, ArrowDown: -1 };
const LIST_KEYS = { ArrowDown: 1, ArrowUp: -1 };
for (const [node, keys] of [[byId("front"), CHART_KEYS], [byId("points").parentNode, LIST_KEYS]]) {
  node.onkeydown = (event) => {
    const by = { ...keys, Home: -Infinity, End: Infinity }[event.key];
    if (!by || !state.shown) return;
    event.preventDefault();
    node.focus();
    step(by);
  };
}

addEventListener("scroll", () => { byId("tip").hidden = true; });
let drawnWidth = byId("front").clientWidth;
new ResizeObserver(() => requestAnimationFrame(() => {
  if (drawnWidth === byId("front").clientWidth) return;
  drawnWidth = byId("front").clientWidth;
  [front, ...panels].forEach((panel) => panel.show(panel.chart));
})).observe(document.body);
choose(DATA.shown);
