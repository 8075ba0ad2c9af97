// Finding a place by its name, and what the plan does there.

const MOST_MATCHES = 6;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

// The places, as [id, x, y, place], whose names hold the words. A whole name finds that place
// alone, with all its orders.
function matches(words) {
  if (!folded(words)) return [];
  const named = (fits) => DATA.places.filter(([id, , , place]) => fits(id) || fits(place));
  const exact = named((name) => name === words);
  const whole = exact.length ? exact : named((name) => folded(name) === folded(words));
  return whole.length ? whole : named((name) => folded(name).includes(folded(words)));
}

const rowsOf = (table) => (table?.rows ?? []).map((_, k) => factsOf(table, k + 1));

// The row of the schedule that serves each site, counted from 1.
function visitsOf({ schedule, bases }) {
  const visits = new Map(rowsOf(schedule).map(({ To }, k) => [To, k + 1]));
  for (const { Hospital } of rowsOf(bases)) visits.delete(Hospital);
  return visits;
}

const visitOf = (id) => state.visits.get(id) ?? 0;

function describePlace(id) {
  const { Hospital, ...work } = rowsOf(state.plan.bases).find((row) => row.Hospital === id) ?? {};
  if (Hospital) return `open. ${listed(work).join(", ")}`;
  const row = visitOf(id);
  if (!row) return state.plan.schedule ? "not in this plan" : "there is no plan";
  const { Drone, Trip, From, ...facts } = factsOf(state.plan.schedule, row);
  const atSite = listed(facts).filter((fact) => /^(Class|Arrive|Service|Due|Slack|Wait|Deliver|Pick)/.test(fact));
  return `drone ${Drone}, trip ${Trip}, from ${From}. ${atSite.join(", ")}`;
}

function showMatches() {
  const [list, found] = [byId("found"), matches(state.search)];
  list.replaceChildren();
  for (const [id] of found.slice(0, MOST_MATCHES)) {
    const item = add(list, "li");
    add(item, "button", {}, id).onclick = () => find(id);
    item.append(`: ${describePlace(id)}`);
  }
  if (found.length > MOST_MATCHES) add(list, "li", {}, `and ${found.length - MOST_MATCHES} more`);
  if (!found.length && folded(state.search)) add(list, "li", {}, "No place has such a name.");
}

// The map with a ring around each place found, whose name then comes before all others.
function withMatches(chart) {
  const marks = matches(state.search).map(([id, x, y]) => [[x], [y], id, 0, visitOf(id), 0]);
  const plain = { fill: null, width: 2.5, opacity: 1, dashes: [], shape: "circle", anchor: "around", room: 0 };
  const rings = { name: "found", marks, style: { ...plain, kind: "dot", colour: INK, size: 19 } };
  const names = {
    name: "found-names",
    marks: marks.slice(0, MOST_MATCHES),
    style: { ...plain, kind: "label", colour: INK, size: 13, bold: true },
  };
  const isLabel = ({ style }) => style.kind === "label";
  const unnamed = ([[x], [y]]) => !names.marks.some(([[foundX], [foundY]]) =>
    Math.hypot(x - foundX, y - foundY) < 1e-3 * (chart.x.high - chart.x.low));
  const labels = chart.layers.filter(isLabel).map((layer) => ({ ...layer, marks: layer.marks.filter(unnamed) }));
  return { ...chart, layers: [...chart.layers.filter((layer) => !isLabel(layer)), rings, names, ...labels] };
}
