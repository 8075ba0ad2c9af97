// A chart on the screen: its zoom, and what a pointer, a finger or a key does to it.

const byId = (id) => document.getElementById(id);
const WHOLE = { factor: 1, x: 0.5, y: 0.5 };
const REACH = 16;
const LINE_REACH = 9;
const THINNEST_ROW = 22;
const AROUND_ROWS = 250; // pixels of the screen that the bar, a chart's heading and its axis take
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5 };

// The pixels from a spot to a line. A leg and its way back coincide, so each yields the half that
// is farther from its arrowhead.
function distanceTo([x, y], spots) {
  return Math.min(...spots.slice(1).map(([toX, toY], k) => {
    const [fromX, fromY] = spots[k];
    const [across, down] = [toX - fromX, toY - fromY];
    const share = clamp(((x - fromX) * across + (y - fromY) * down) / (across ** 2 + down ** 2 || 1), 0, 1);
    return Math.hypot(fromX + share * across - x, fromY + share * down - y) + (share < 0.5 ? 0.2 : 0);
  }));
}

// Of points drawn on top of each other, each click takes the next.
const nextOf = ({ key, keys }) =>
  (keys.includes(state.shown) ? keys[(keys.indexOf(state.shown) + 1) % keys.length] : key);

class Panel {
  constructor(id, { tallest = 0, zoomable = false } = {}) {
    Object.assign(this, { id, tallest, zoomable, figure: byId(id), zoom: { ...WHOLE } });
    if (zoomable) this.figure.onkeydown = (event) => this.press(event);
  }

  show(chart) {
    this.chart = chart;
    // Its height is held meanwhile, or the page would shrink and lose its place.
    this.figure.style.minHeight = `${this.figure.offsetHeight}px`;
    this.figure.replaceChildren();
    if (chart) this.build(chart);
    this.figure.style.minHeight = "";
  }

  build(chart) {
    const heading = add(this.figure, "h2", {}, chart.title);
    if (this.zoomable) {
      add(heading, "button", { "aria-label": "Zoom in" }, "+").onclick = () => this.zoomBy(2);
      add(heading, "button", { "aria-label": "Zoom out" }, "−").onclick = () => this.zoomBy(0.5);
    }
    drawLegend(this.figure, chart);
    this.svg = draw(this.figure, "svg", { role: "img" });
    if (chart.caption) add(this.figure, "figcaption", {}, chart.caption);
    if (chart.rows.length > this.rowsOnScreen()) {
      const words = this.unfolded ? "Show fewer rows" : `Show all ${chart.rows.length} rows`;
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
    this.svg.classList.toggle("zoomed", zoom.factor > 1);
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

  // Brings a mark into view, if it is not.
  reveal([[x], [y]]) {
    if (!this.frame) return;
    const { left, right, top, bottom, toX, toY } = this.frame;
    if (clamp(toX(x), left, right) === toX(x) && clamp(toY(y), top, bottom) === toY(y)) return;
    this.pan((left + right) / 2 - toX(x), (top + bottom) / 2 - toY(y));
  }

  // On the front the plain arrows choose a point, so there it takes Shift to move.
  press(event) {
    const [arrow, factor] = [ARROWS[event.key], ZOOM_KEYS[event.key]];
    const moves = arrow && this.zoom.factor > 1 && (this.id !== "front" || event.shiftKey)
      && !(arrow[1] && this.chart.rows.length);
    if (event.ctrlKey || event.metaKey || event.altKey || !(moves || factor)) return;
    event.preventDefault();
    if (factor) this.zoomBy(factor);
    else this.pan(60 * arrow[0], 60 * arrow[1]);
  }

  // Fingers miss small dots, so the nearest within reach counts as hit, unless a leg is far nearer.
  markAt(event) {
    const box = this.svg.getBoundingClientRect();
    const spot = [event.clientX - box.left, event.clientY - box.top];
    const within = (reach, marks, away) => marks.map((mark) => ({ ...mark, away: away(mark) }))
      .filter((mark) => mark.away < reach).sort((a, b) => a.away - b.away);
    const dots = within(this.chart.rows.length ? 6 : REACH, this.dots,
      ({ x, y }) => Math.hypot(x - spot[0], y - spot[1]));
    const [dot] = dots;
    if (this.id === "front" && dot) {
      const stacked = dots.filter(({ x, y }) => Math.hypot(x - dot.x, y - dot.y) < 2).map(({ key }) => key);
      return { key: dot.key, keys: [...new Set(stacked)].sort((a, b) => a - b) };
    }
    const [leg] = within(LINE_REACH, this.targets, ({ spots }) => distanceTo(spot, spots));
    if (leg && !(dot?.away < leg.away + 7)) return leg;
    return dot ?? event.target.mark ?? event.target.parentNode?.mark;
  }

  listen() {
    let [grip, travelled] = [null, 0];
    this.svg.style.touchAction = this.chart.rows.length ? "pan-y pinch-zoom" : "";
    this.svg.onpointerdown = (event) => {
      [grip, travelled] = [event, 0];
      if (this.zoom.factor > 1 && event.pointerType === "touch") this.svg.setPointerCapture(event.pointerId);
    };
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
      else if (mark?.keys) choose(nextOf(mark));
    };
  }

  explain(event) {
    const [mark, tip] = [this.markAt(event), byId("tip")];
    if (this.id === "front") tip.textContent = (mark?.keys ?? []).map(describePoint).join("\n");
    else tip.textContent = mark?.key ? describeLeg(mark.key) : mark?.text || (mark?.drone && byId("drone").options[mark.drone]?.text) || "";
    tip.hidden = !tip.textContent;
    tip.style.left = `${clamp(event.clientX + 14, 4, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${clamp(event.clientY + 14, 4, innerHeight - tip.offsetHeight - 4)}px`;
  }
}
