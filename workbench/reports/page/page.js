// The page: what is chosen, and the charts, figures and tables that follow the choice.

const state = { shown: 0, choice: DATA.choice, weight: DATA.weight, focus: 0, search: "", plan: null, visits: null };

const front = new Panel("front", { tallest: 290, zoomable: true });
const map = new Panel("map", { tallest: 520, zoomable: true });
const panels = [
  map,
  new Panel("timeline", { zoomable: true }),
  ...["load", "battery", "costs"].map((id) => new Panel(id)),
];

const factsOf = ({ columns, rows }, number) =>
  Object.fromEntries(columns.map(([heading], k) => [heading, rows[number - 1][k]]).filter(([, text]) => text));
const listed = (facts) => Object.entries(facts).map((fact) => fact.join(": "));
const describePoint = (number) => DATA.titles[number - 1];

function describeLeg(key) {
  const { Drone, Trip, From, To, ...facts } = factsOf(state.plan.schedule, key);
  return [To, `Drone ${Drone}, trip ${Trip}, from ${From}`, ...listed(facts)].join("\n");
}

// Columns are [heading, whether it holds words]. Returns the rows of the body.
function fillTable(table, { columns, rows }) {
  table.replaceChildren();
  const kind = (k) => (columns[k][0] === "To" ? "words name" : columns[k][1] ? "words" : null);
  const head = add(add(table, "thead"), "tr");
  columns.forEach(([heading], k) => add(head, "th", { class: kind(k), scope: "col" }, heading));
  const body = add(table, "tbody");
  return rows.map((row) => {
    const line = add(body, "tr");
    row.forEach((text, k) => add(line, "td", { class: kind(k), title: kind(k) && text }, text));
    return line;
  });
}

function markLeg(line, [drone, opens, late]) {
  line.style.setProperty("--drone", droneColour(drone));
  line.classList.toggle("opens", opens);
  line.classList.toggle("late", late);
}

// A table with no rows takes its section, or else its frame, out of sight.
function showTable(id, table, frame = "section") {
  const empty = !table?.rows.length;
  byId(id).closest(frame).hidden = empty;
  if (!empty) fillTable(byId(id), table);
}

// The summary is above the charts. It never shrinks, and they are held still when it grows.
function showSummary(plan) {
  const [summary, top] = [byId("summary"), () => byId("all").getBoundingClientRect().top];
  const [before, first] = [top(), !document.body.dataset.point];
  byId("words").replaceChildren();
  for (const text of plan.words) add(byId("words"), "p", {}, text);
  byId("words").classList.toggle("broken", plan.faults.length > 0);
  showTable("waits", plan.waits, "div");
  showTable("missed", plan.missed, "div");
  summary.style.minHeight = `${Math.ceil(summary.getBoundingClientRect().height)}px`;
  if (!first && !document.activeElement.closest("nav")) scrollBy(0, top() - before);
}

function showLaunches(launches = []) {
  const lists = byId("launches").querySelector(".scroll");
  lists.replaceChildren();
  for (const launch of launches) {
    const table = add(lists, "table");
    fillTable(table, launch).forEach((line, k) => {
      const [drone, opens, urgent] = launch.lines[k];
      markLeg(line, [drone, opens, false]);
      line.classList.toggle("urgent", urgent);
    });
    const heading = { colspan: launch.columns.length, class: "words drone" };
    add(table.tHead.insertRow(0), "th", heading, `Launches from ${launch.hospital}`);
  }
}

function showSchedule() {
  if (!state.plan.schedule) return;
  const found = new Set(matches(state.search).map(([id]) => id));
  fillTable(byId("schedule"), state.plan.schedule).forEach((line, k) => {
    const [drone] = state.plan.legs[k];
    markLeg(line, state.plan.legs[k]);
    line.classList.toggle("found", found.has(line.querySelector(".name").textContent));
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
    choice: { marks: marks(state.choice), legend: `eq. 37 choice, w = ${state.weight.toFixed(2)}` },
    shown: { marks: marks(state.shown) },
  };
  front.show({ ...DATA.front, layers: DATA.front.layers.map((l) => ({ ...l, ...moving[l.name] })) });
  moving.shown.marks.forEach((mark) => front.reveal(mark));
  byId("weight").value = state.weight;
  byId("weight-value").textContent = `w = ${state.weight.toFixed(2)}`;
}

function follow(drone) {
  state.focus = drone;
  byId("drone").value = drone;
  panels.forEach((panel) => panel.redraw());
  showSchedule();
  remember();
}

// One place found brings up its drone.
function find(words) {
  byId("search").value = state.search = words;
  const found = matches(words);
  const row = found.length === 1 ? visitOf(found[0][0]) : 0;
  showMatches();
  map.show(withMatches(state.plan.charts.map));
  follow(row ? state.plan.legs[row - 1][0] : 0);
  if (found.length === 1) map.reveal([[found[0][1]], [found[0][2]]]);
}

// The address holds the choices, so that a reload, Back or a link brings them back.
function remember() {
  const { shown, focus, weight, search } = state;
  const choices = { point: shown, drone: focus, w: weight === DATA.weight ? "" : String(weight), find: search };
  const address = new URLSearchParams(Object.entries(choices).filter(([, value]) => value));
  if (location.protocol !== "about:") history.replaceState(null, "", `#${address}`); // a notebook's frame has none
}

function recall() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [point, drone, weight] = ["point", "drone", "w"].map((name) => Number(address.get(name) ?? NaN));
  weigh(weight >= 0 && weight <= 1 ? weight : DATA.weight);
  byId("search").value = state.search = address.get("find") ?? "";
  choose(DATA.titles[point - 1] ? point : DATA.shown, drone);
}

function weigh(weight) {
  state.weight = weight;
  state.choice = weight === DATA.weight ? DATA.choice : DATA.choices[Math.round(100 * weight)];
}

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

async function choose(number, drone = 0) {
  state.shown = number;
  const plan = await unpack(DATA.plans[number]);
  if (state.shown !== number) return;
  Object.assign(state, { plan, visits: visitsOf(plan) });
  state.focus = plan.legs?.some(([each]) => each === drone) ? drone : 0;
  const flown = "timeline" in plan.charts;
  showSummary(plan);
  showLaunches(plan.launches);
  showTable("variables", plan.variables);
  for (const node of document.querySelectorAll(".needs-flight")) node.hidden = !plan.legs?.length;
  for (const node of document.querySelectorAll(".needs-point")) node.hidden = !number;
  for (const node of document.querySelectorAll(".needs-plan")) node.hidden = !flown;
  byId("faults").replaceChildren();
  byId("faults").classList.toggle("broken", plan.faults.length > 0);
  const planless = number && !flown ? ["This point has no plan to show."] : [];
  for (const fault of [...plan.faults, ...planless]) add(byId("faults"), "li", {}, fault);
  if (number) showPoint(number, plan);
  showFront();
  showMatches();
  panels.forEach((panel) => panel.show(panel === map ? withMatches(plan.charts.map) : plan.charts[panel.id]));
  namePaper(describePoint(number) ?? "");
  document.body.dataset.point = number;
  if (location.hash || number !== DATA.shown) remember();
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
  const drones = (plan.charts.load?.rows ?? []).map((row, k) => new Option(row.split("\n")[0], k + 1));
  byId("drone").replaceChildren(new Option("All drones", 0), ...drones);
  byId("drone").value = state.focus;
  byId("figures").classList.toggle("broken", plan.faults.length > 0);
  pointRows.forEach((row, k) => row.setAttribute("aria-current", k + 1 === number));
  const [row, list] = [pointRows[number - 1], byId("points").parentNode];
  list.scrollTop = clamp(list.scrollTop, row.offsetTop + 28 - list.clientHeight, row.offsetTop - 48);
  if (plan.bases) fillTable(byId("bases"), plan.bases);
  showSchedule();
}

function step(by) {
  choose(clamp(state.shown + by, 1, pointRows.length));
}

const pointRows = fillTable(byId("points"), DATA.points);
showTable("purchases", DATA.purchases);
pointRows.forEach((row, k) => {
  row.onclick = () => choose(k + 1);
  row.classList.toggle("broken", DATA.faulty.includes(k + 1));
  byId("point").add(new Option(describePoint(k + 1), k + 1));
});

byId("point").onchange = (event) => choose(Number(event.target.value));
byId("drone").onchange = (event) => follow(Number(event.target.value));
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("download").onclick = saveSchedule;
byId("search").oninput = (event) => find(event.target.value);
byId("weight").oninput = (event) => {
  weigh(Number(event.target.value));
  if (state.choice === state.shown) showFront();
  else choose(state.choice);
};
byId("weight").onchange = remember;

// Points are numbered by rising cost, which on the chart runs up and to the left.
const CHART_KEYS = { ArrowLeft: 1, ArrowUp: 1, ArrowRight: -1, ArrowDown: -1 };
const LIST_KEYS = { ArrowDown: 1, ArrowUp: -1 };
for (const [node, keys] of [[byId("front"), CHART_KEYS], [byId("points").parentNode, LIST_KEYS]]) {
  node.addEventListener("keydown", (event) => {
    const by = { ...keys, Home: -Infinity, End: Infinity }[event.key];
    if (!by || !state.shown || event.shiftKey || event.altKey) return;
    event.preventDefault();
    node.focus({ preventScroll: true });
    step(by);
  });
}

addEventListener("scroll", () => { byId("tip").hidden = true; });
let drawnWidth = byId("front").clientWidth;
new ResizeObserver(() => requestAnimationFrame(() => {
  if (drawnWidth === byId("front").clientWidth || matchMedia("print").matches) return;
  drawnWidth = byId("front").clientWidth;
  byId("summary").style.minHeight = "";
  [front, ...panels].forEach((panel) => panel.show(panel.chart));
})).observe(document.body);
addEventListener("hashchange", recall);
recall();
