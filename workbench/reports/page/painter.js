"use strict";
// Draws a chart of marks.py as SVG. Text enters the page through textContent only.

const DATA = JSON.parse(document.getElementById("data").textContent);
const [INK, MUTED, FAINT] = ["--ink", "--muted", "--faint"].map((name) =>
  getComputedStyle(document.documentElement).getPropertyValue(name).trim());
const ruler = document.createElement("canvas").getContext("2d");

function fill(node, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== null) node.setAttribute(name, value);
  }
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}
const add = (parent, tag, attributes = {}, text) =>
  fill(document.createElement(tag), parent, attributes, text);
const draw = (parent, tag, attributes = {}, text) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

const decimal = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const droneColour = (drone) => DATA.palette[(drone - 1) % DATA.palette.length];
const colourOf = (colour, drone) => (colour === "drone" ? droneColour(drone) : colour ?? "none");
const through = (spots) => "M" + spots.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L");

function textWidth(text, size, bold) {
  ruler.font = `${bold ? "bold " : ""}${size}px Arial, "Liberation Sans", Helvetica, sans-serif`;
  return ruler.measureText(text).width;
}

function shapePath(shape, x, y, size) {
  const r = size / 2;
  const corners = DATA.shapes[shape];
  return corners ? through(corners.map(([across, up]) => [x + across * r, y - up * r])) + "Z"
    : `M${x - r},${y}a${r},${r} 0 1 0 ${size},0a${r},${r} 0 1 0 ${-size},0`;
}

// A head past the middle of each leg, so that the two of a there-and-back trip stay apart.
function arrowheads(spots, size, taken) {
  return spots.slice(1).map(([toX, toY], leg) => {
    const [x, y] = spots[leg];
    const length = Math.hypot(toX - x, toY - y);
    if (length <= 2 * size) return "";
    const [u, v] = [((toX - x) / length) * size, ((toY - y) / length) * size];
    const at = (on, aside) =>
      [x + 0.6 * (toX - x) + on * u - aside * v, y + 0.6 * (toY - y) + on * v + aside * u];
    const [middleX, middleY, r] = [...at(0, 0), size / 2];
    taken.push([middleX - r, middleY - r, middleX + r, middleY + r, "arrow"]);
    return through([at(0.5, 0), at(-0.5, 0.42), at(-0.5, -0.42)]) + "Z";
  }).join("");
}

function drawMark(parent, style, spots, drone, taken = []) {
  const stroke = colourOf(style.colour, drone);
  const group = style.kind === "route" ? draw(parent, "g") : parent;
  const path = draw(group, "path", {
    d: style.kind === "dot" ? shapePath(style.shape, ...spots[0], style.size)
      : through(spots) + (style.kind === "area" ? "Z" : ""),
    stroke,
    fill: colourOf(style.fill, drone),
    "stroke-width": style.width,
    "stroke-linejoin": "round",
    "stroke-dasharray": style.dashes.join(" ") || null,
    [style.fill ? "fill-opacity" : "stroke-opacity"]: style.opacity,
  });
  if (style.kind !== "route") return path;
  draw(group, "path", { d: arrowheads(spots, style.size, taken), fill: stroke });
  return group;
}

function drawLegend(figure, chart) {
  const legend = add(figure, "div", { class: "legend" });
  const keys = new Map();
  for (const { style, marks, legend: words } of chart.layers) {
    if (!words || !marks.length) continue;
    if (!keys.has(words)) {
      const item = add(legend, "span");
      keys.set(words, draw(item, "svg", { width: 28, height: 16 }));
      item.append(words);
    }
    const spots = { dot: [[14, 8]], area: [[4, 3], [24, 3], [24, 13], [4, 13]] }[style.kind];
    const size = Math.min(style.size, style.kind === "dot" ? 12 : 7);
    drawMark(keys.get(words), { ...style, size }, spots ?? [[1, 8], [27, 8]], 1);
  }
}

function clockText(seconds, withSeconds) {
  const days = Math.floor(seconds / 86400);
  return new Date(1000 * seconds).toISOString().slice(11, withSeconds ? 19 : 16)
    + (days ? ` ${days > 0 ? "+" : ""}${days}d` : "");
}

// As Axis.ticks of marks.py, for the part in view.
function ticks({ low, high, unit, clock }, most) {
  const rough = (high - low) / Math.max(most, 2);
  const power = unit * 10 ** Math.floor(Math.log10(rough / unit));
  const steps = clock === null ? [1, 2, 5, 10, 20].map((k) => k * power) : DATA.clock_steps;
  const step = steps.find((size) => size >= rough) ?? 86400 * Math.ceil(rough / 86400);
  const digits = Math.min(18, Math.max(0, -Math.floor(Math.log10(step / unit) + 1e-6)));
  const first = Math.ceil((low + clock) / step);
  return Array.from({ length: Math.floor((high + clock) / step) - first + 1 }, (_, k) => {
    const value = (first + k) * step;
    return [value - clock, clock === null ? decimal(value / unit, digits) : clockText(value, step < 60)];
  });
}

// A row's name and its detail, as far as there is room: on a phone, the type before the hospital.
const rowLines = (row, width, height) =>
  (width < 480 ? row.split("\n")[0].split(", ") : row.split("\n")).slice(0, height < 30 ? 1 : 2);

// The plot's rectangle in pixels, and the part of the data that it shows at this zoom.
function frameOf(chart, { width, tallest, zoom, rows }) {
  const byRow = chart.rows.length > 0;
  const widest = (texts) => Math.max(0, ...texts.map((text) => textWidth(text, 11)));
  const zoomed = ({ low, high, ...scale }, centre) => {
    const [middle, half] = [low + centre * (high - low), (high - low) / zoom.factor / 2];
    return { ...scale, low: middle - half, high: middle + half };
  };
  let [x, y] = [zoomed(chart.x, zoom.x), byRow ? rows : zoomed(chart.y, zoom.y)];
  const left = byRow
    ? 10 + widest(chart.rows.flatMap((row) => rowLines(row, width, rows.height)))
    : chart.y.title ? 28 + widest(ticks(y, 8).map(([, text]) => `-${text}`)) : 1;
  const top = chart.rows.length > 8 ? 20 : 4;
  const across = width - left - 4;
  const shape = (chart.y.high - chart.y.low) / (chart.x.high - chart.x.low);
  const down = byRow ? (rows.high - rows.low) * rows.height
    : Math.min(tallest, across * (chart.equal ? Math.min(Math.max(shape, 0.9), 1.3) : 0.8));
  if (chart.equal) {
    const unit = Math.max((x.high - x.low) / across, (y.high - y.low) / down);
    const widened = ({ low, high, ...scale }, length) =>
      ({ ...scale, low: (low + high - unit * length) / 2, high: (low + high + unit * length) / 2 });
    [x, y] = [widened(x, across), widened(y, down)];
  }
  const share = (value, { low, high }) => (value - low) / (high - low);
  return {
    x, y, left, top, width, right: left + across, bottom: top + down,
    toX: (value) => left + across * share(value, x),
    toY: (value) => top + down * (byRow ? share(value, y) : 1 - share(value, y)),
  };
}

function drawAxes(svg, chart, frame) {
  const { left, right, top, bottom, width } = frame;
  const rule = (from, to, stroke = FAINT) =>
    draw(svg, "path", { d: through([from, to]), stroke, "stroke-width": 0.6 });
  const write = (text, x, y, anchor, more = {}) => draw(svg, "text",
    { x, y, dy: "0.35em", "text-anchor": anchor, "font-size": 11, fill: MUTED, ...more }, text);
  for (const [value, text] of chart.x.title ? ticks(frame.x, (right - left) / 58) : []) {
    const x = frame.toX(value);
    rule([x, top], [x, bottom]);
    if (x + textWidth(text, 11) / 2 > width) continue;
    write(text, x, bottom + 11, "middle");
    if (top > 10) write(text, x, top - 10, "middle");
  }
  for (const [value, text] of chart.y.title ? ticks(frame.y, (bottom - top) / 40) : []) {
    rule([left, frame.toY(value)], [right, frame.toY(value)]);
    write(text, left - 5, frame.toY(value), "end");
  }
  chart.rows.forEach((row, number) => {
    if (number < frame.y.low || number >= frame.y.high) return;
    const [name, detail] = rowLines(row, width, frame.y.height);
    const y = frame.toY(number + 0.5);
    write(name, left - 7, detail ? y - 7 : y, "end", { fill: INK });
    if (detail) write(detail, left - 7, y + 7, "end");
    if (chart.x.title) rule([left, frame.toY(number + 1)], [right, frame.toY(number + 1)]);
  });
  if (chart.x.title) write(chart.x.title, (left + right) / 2, bottom + 28, "middle", { fill: INK });
  if (chart.y.title) {
    write(chart.y.title, -(top + bottom) / 2, 7, "middle", { fill: INK, transform: "rotate(-90)" });
  }
  rule([left, top], [left, bottom], MUTED);
  if (chart.x.title) rule([left, bottom], [right, bottom], MUTED);
}

// A label takes the first berth that is inside the plot and clear of all others, or is left out.
function drawLabel(parent, style, [xs, [value], text, drone, , lean], frame, taken, rivals) {
  const [from, to] = [xs[0], xs.at(-1)].map(frame.toX);
  const padding = style.fill ? 7 : 3;
  const [width, height] = [textWidth(text, style.size, style.bold) + padding, style.size + padding - 2];
  if (xs.length > 1 && width > to - from) return null;
  const badness = ([across, down, gap]) =>
    (lean ? gap / 20 - Math.cos(Math.atan2(-down, across) - (lean * Math.PI) / 180) : 0);
  const berths = [...DATA.around[style.anchor]].sort((a, b) => badness(a) - badness(b));
  for (const [across, down, gap] of berths) {
    const x = (from + to) / 2 + across * (width / 2 + gap);
    const y = frame.toY(value) + down * (height / 2 + gap);
    const [x0, y0, x1, y1] = [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
    if (x0 < frame.left || x1 > frame.right || y0 < frame.top || y1 > frame.bottom) continue;
    const blocks = (box) => x0 < box[2] && box[0] < x1 && y0 < box[3] && box[1] < y1
      && !(box[4] === "arrow" && style.anchor === "around");
    const own = [from, frame.toY(value)];
    const away = ([spotX, spotY]) => Math.hypot(x - spotX, y - spotY);
    const confuses = (spot) => String(spot) !== String(own) && away(spot) <= DATA.clearly * away(own);
    if (taken.some(blocks) || rivals.some(confuses)) continue;
    taken.push([x0, y0, x1, y1]);
    const [group, colour] = [draw(parent, "g"), colourOf(style.colour, drone)];
    if (style.fill) {
      draw(group, "rect",
        { x: x0, y: y0, width, height, rx: 4, fill: style.fill, stroke: colour, "stroke-width": 1.4 });
    }
    draw(group, "text", {
      x, y, dy: "0.35em", "text-anchor": "middle", "font-size": style.size,
      "font-weight": style.bold ? 700 : 400, fill: style.fill ? INK : colour,
      class: ["around", "beside"].includes(style.anchor) ? "halo" : null,
    }, text);
    return group;
  }
  return null;
}

// Returns the frame, and the dots and targets so that the page can find the one nearest a pointer.
function drawChart(svg, chart, options) {
  const { width, focus } = options;
  const frame = frameOf(chart, options);
  const height = frame.bottom + (chart.x.title ? 38 : 4);
  svg.replaceChildren();
  const size = { width, height, viewBox: `0 0 ${width} ${height}`, "aria-label": chart.title };
  for (const [name, value] of Object.entries(size)) svg.setAttribute(name, value);
  drawAxes(svg, chart, frame);
  const area = [frame.left, frame.top, frame.right - frame.left, frame.bottom - frame.top];
  const plot = draw(svg, "svg",
    { x: area[0], y: area[1], width: area[2], height: area[3], viewBox: area.join(" ") });
  const [taken, dots, targets] = [[], [], []];
  for (const { name, style, marks } of chart.layers) {
    const inView = ([[x], [y], , drone]) => (!focus || !drone || drone === focus)
      && frame.x.low <= x && x <= frame.x.high && frame.y.low <= y && y <= frame.y.high;
    if (style.room && marks.filter(inView).length * style.room > area[2] * area[3]) continue;
    const layer = draw(plot, "g", { "data-layer": name });
    const rivals = style.anchor === "aslant" ? marks.map(([[x], [y]]) => [frame.toX(x), frame.toY(y)]) : [];
    for (const mark of marks) {
      const [xs, ys, text, drone, key] = mark;
      const dimmed = focus && drone && drone !== focus;
      const beyond = chart.rows.length && drone && (drone <= frame.y.low || drone > frame.y.high);
      if (beyond || (dimmed && style.kind === "label")) continue;
      const spots = ys.map((y, k) => [frame.toX(xs[k]), frame.toY(y)]);
      if (style.kind === "target") {
        targets.push({ spots, drone, key });
        continue;
      }
      const node = style.kind === "label"
        ? drawLabel(layer, style, mark, frame, taken, rivals)
        : drawMark(layer, style, spots, drone, dimmed ? [] : taken);
      if (!node) continue;
      node.mark = { text: style.kind === "label" ? "" : text, drone, key };
      if (drone) node.dataset.drone = drone;
      if (key) node.dataset.key = key;
      if (dimmed) node.classList.add("dimmed");
      if (style.kind === "dot" && !dimmed) {
        const [[x, y], r] = [spots[0], style.size / 2];
        dots.push({ x, y, ...node.mark });
        if (!chart.rows.length) taken.push([x - r, y - r, x + r, y + r]);
      }
    }
  }
  return { frame, dots, targets };
}
