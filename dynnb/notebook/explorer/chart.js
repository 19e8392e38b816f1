// Behaviour for the charts that dynnb/display/svg.py draws: hover, zoom, dragging a start and drawing a path.
// Python replaces the drawing at every frame, so all listeners sit on the element around it.

const SVG = "http://www.w3.org/2000/svg";
// Distances in the pixels of a panel.
const HANDLE_REACH = 14;
const LEAST_ZOOM = 6;
const ROW = 14;
const LATE_MS = 250;
const PATIENCE_MS = 5000;
const KEYS = "Left and right arrows read the values. Page Up and Page Down choose a panel. " +
  "Up and down arrows move its initial state or its shock. Plus and minus zoom, and 0 shows all.";

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const numbers = (text) => text ? text.split(" ").map(Number) : [];
const written = (value) => String(value).replace("-", "\u2212");

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** The index of the least of `distance(0)` to `distance(count - 1)`. Of equals, as at a jump, it is the last. */
function nearest(count, distance) {
  let best = 0;
  for (let index = 1; index < count; index++) {
    if (distance(index) <= distance(best)) best = index;
  }
  return best;
}

/** One pair of axes, with the scales and the numbers that its SVG carries. */
class Panel {
  constructor(svg) {
    this.svg = svg;
    this.name = svg.getAttribute("aria-label");
    this.isTimed = "period" in svg.dataset;
    this.isDiscrete = svg.dataset.period === "period";
    this.isDrawable = "drawable" in svg.dataset;
    this.handle = svg.querySelector(".dynnb-handle");
    [this.left, this.right, this.top, this.bottom] = numbers(svg.dataset.box);
    [this.first, this.last, this.low, this.high] = numbers(svg.dataset.limits);
  }

  get lines() {
    this.parsedLines ??= [...this.svg.querySelectorAll("[data-y]")]
      .map(({ dataset }) => ({ ...dataset, x: numbers(dataset.x), y: numbers(dataset.y) }))
      .filter((line) => line.x.length);
    return this.parsedLines;
  }

  /** The line of the current setting. */
  get line() {
    return this.lines.find((line) => line.style === "line") ?? this.lines[0];
  }

  pixelX(x) {
    return this.left + (x - this.first) / (this.last - this.first) * (this.right - this.left);
  }

  pixelY(y) {
    return this.bottom - (y - this.low) / (this.high - this.low) * (this.bottom - this.top);
  }

  /** Where a pointer event is, in pixels (`u`, `v`) and on the axes (`x`, `y`). */
  locate(event) {
    const { x: u, y: v } = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      this.svg.getScreenCTM().inverse(),
    );
    const x = this.first + clamp((u - this.left) / (this.right - this.left), 0, 1) * (this.last - this.first);
    return { u, v, x, y: this.low + (this.bottom - v) / (this.bottom - this.top) * (this.high - this.low) };
  }

  contains({ u, v }) {
    return u >= this.left - HANDLE_REACH && u <= this.right + 6 && v >= this.top - 8 && v <= this.bottom + 8;
  }

  isOnHandle({ u, v }) {
    const { handle } = this;
    return Boolean(handle) && Math.hypot(u - handle.cx.baseVal.value, v - handle.cy.baseVal.value) <= HANDLE_REACH;
  }

  /** A power of ten of which the vertical axis holds at least `count`. */
  step(count) {
    return 10 ** Math.floor(Math.log10((this.high - this.low) / count));
  }

  /** The value without the digits that are finer than a pixel. */
  rounded(y) {
    const step = this.step(150);
    return Number((Math.round(y / step) * step).toPrecision(12));
  }

  indexAt(x) {
    return nearest(this.line.x.length, (index) => Math.abs(this.line.x[index] - x));
  }

  /** The point of each line at this date. Lines on other grids of continuous time are interpolated. */
  readAt(x) {
    return this.lines.flatMap((line) => {
      const index = line.x.findLastIndex((each) => each <= x);
      if (line.x[index] === x) return [{ line, x, y: line.y[index] }];
      if (index < 0 || index === line.x.length - 1 || this.isDiscrete) return [];
      const share = (x - line.x[index]) / (line.x[index + 1] - line.x[index]);
      const y = line.y[index] + share * (line.y[index + 1] - line.y[index]);
      return [{ line, x, y: this.rounded(y), isRough: true }];
    });
  }

  /** The point of any line that is nearest to these pixels. */
  readNear({ u, v }) {
    const points = this.lines.flatMap((line) => line.x.map((x, index) => ({ line, x, y: line.y[index] })));
    const distance = (index) => Math.hypot(this.pixelX(points[index].x) - u, this.pixelY(points[index].y) - v);
    return points[nearest(points.length, distance)];
  }

  /** A new layer above the drawing. */
  layer(name) {
    return add(this.svg, "g", { class: `dynnb-layer ${name}` });
  }

  /** Mark these points, and list their values under a heading, on the side that has more room. */
  showReadings(x, heading, points) {
    const layer = this.layer("dynnb-reading"), u = this.pixelX(x);
    if (this.isTimed) add(layer, "path", { class: "dynnb-rule", d: `M${u} ${this.top}V${this.bottom}` });
    for (const { line, y } of points.toReversed()) {
      add(layer, "circle", { cx: u, cy: clamp(this.pixelY(y), this.top, this.bottom), r: 3.5, fill: line.colour });
    }
    const values = points.map(({ y, isRough }) => (isRough ? "\u2248" : "") + written(y));
    const width = 12 + 7 * Math.max(heading.length, ...values.map((value) => value.length + 2));
    const height = ROW * (points.length + 1) + 6;
    const left = Math.max(u + 12 + width > this.right ? u - 12 - width : u + 12, 0);
    const isHigh = points.length && this.pixelY(points[0].y) < (this.top + this.bottom) / 2;
    const top = isHigh ? Math.max(this.bottom - height - 3, this.top) : this.top;
    add(layer, "rect", { class: "dynnb-card", x: left, y: top, width, height, rx: 3 });
    add(layer, "text", { x: left + 6, y: top + ROW, opacity: 0.75 }, heading);
    points.forEach(({ line }, row) => {
      const y = top + ROW * (row + 2);
      add(layer, "circle", { cx: left + 10, cy: y - 4, r: 3.5, fill: line.colour });
      add(layer, "text", { x: left + 18, y, "font-weight": line === this.line ? 700 : 400 }, values[row]);
    });
  }
}

/** The panels in `root`, and the readings on them, which last from frame to frame. */
class Hover {
  constructor(root) {
    this.root = root;
    this.parsed = new WeakMap();
    // The number of the panel that the keys act on, and the date or the pixels that are read.
    this.chosen = 0;
    this.date = null;
    this.point = null;
    this.isFrozen = false;
    this.afterPaint = () => {};
    // Panels that do not fit scroll, and each frame would start at the top again.
    this.scrolled = 0;
    this.observer = new MutationObserver(() => this.paint());
    this.observer.observe(root, { childList: true, subtree: true });
    this.listeners = new AbortController();
    this.voice = document.body.appendChild(document.createElement("div"));
    this.voice.className = "dynnb-voice";
    this.voice.setAttribute("aria-live", "polite");

    root.tabIndex = 0;
    root.classList.add("dynnb-hover");
    root.setAttribute("role", "application");
    root.setAttribute("aria-label", "Charts. Left and right arrows read the values.");
    // Without this, the notebook takes the arrows to move between cells.
    root.dataset.lmSuppressShortcuts = "true";
    this.on("pointermove", (event) => this.follow(event));
    this.on("pointerleave", () => this.clear());
    this.on("blur", () => this.clear());
    this.on("keyup", (event) => {
      if (event.key !== "Tab") return;
      this.usesKeys = true;
      this.paint();
    });
    this.on("scroll", (event) => this.scrolled = event.target.scrollTop, true);
    this.onKeys({
      ArrowLeft: (event) => this.move(event.shiftKey ? -10 : -1),
      ArrowRight: (event) => this.move(event.shiftKey ? 10 : 1),
      Home: () => this.move(-Infinity),
      End: () => this.move(Infinity),
      PageUp: () => this.choose(-1),
      PageDown: () => this.choose(1),
    });
  }

  on(type, listener, capture = false) {
    this.root.addEventListener(type, listener, { signal: this.listeners.signal, capture });
  }

  onKeys(actions) {
    this.on("keydown", (event) => {
      if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      this.usesKeys = true;
      if (this.panel?.line) actions[event.key](event);
      this.paint();
    });
  }

  detach() {
    this.listeners.abort();
    this.observer.disconnect();
    this.voice.remove();
  }

  get panels() {
    return [...this.root.querySelectorAll("svg[data-box]")].map((svg) => {
      if (!this.parsed.has(svg)) this.parsed.set(svg, new Panel(svg));
      return this.parsed.get(svg);
    });
  }

  get panel() {
    return this.panels[this.chosen] ?? this.panels[0];
  }

  follow(event) {
    if (this.isFrozen) return;
    const index = this.panels.findIndex((panel) => panel.line && panel.contains(panel.locate(event)));
    this.usesKeys = false;
    if (index < 0) return this.clear();
    this.chosen = index;
    const { panel } = this, place = panel.locate(event);
    this.date = panel.isTimed ? panel.line.x[panel.indexAt(place.x)] : null;
    this.point = panel.isTimed ? null : place;
    this.paint();
  }

  clear() {
    if (this.isFrozen || (this.date === null && this.point === null)) return;
    this.date = this.point = null;
    this.paint();
  }

  /** Go so many points along the line of the chosen panel. The first key press goes to its start. */
  move(count) {
    const { panel } = this, { x, y } = panel.line;
    if (panel.isTimed) {
      const dates = [...new Set(x)];
      const now = this.date === null ? -1 : dates.indexOf(x[panel.indexAt(this.date)]);
      this.date = dates[clamp(now + count, 0, dates.length - 1)];
    } else {
      const index = clamp((this.point?.index ?? -1) + count, 0, x.length - 1);
      this.point = { u: panel.pixelX(x[index]), v: panel.pixelY(y[index]), index };
    }
  }

  choose(count) {
    const { length } = this.panels;
    this.chosen = (this.chosen + count + length) % length;
    this.point = null;
    this.panel.svg.scrollIntoView({ block: "nearest" });
  }

  paint() {
    for (const layer of this.root.querySelectorAll(".dynnb-layer")) layer.remove();
    const grid = this.root.querySelector(".dynnb-panels");
    if (grid !== this.grid && grid && this.scrolled) grid.scrollTop = this.scrolled;
    this.grid = grid;
    const spoken = [];
    for (const panel of this.panels) {
      const isChosen = panel === this.panel;
      panel.svg.classList.toggle("dynnb-chosen", isChosen && Boolean(this.usesKeys));
      // While one panel is moved, the others are there to be watched.
      if (this.isFrozen && !isChosen) continue;
      let heading, points = [];
      if (panel.isTimed && this.date !== null && this.date >= panel.first && this.date <= panel.last) {
        heading = `${panel.svg.dataset.period}${panel.isDiscrete ? " " : " = "}${written(this.date)}`;
        points = panel.readAt(this.date);
      } else if (!panel.isTimed && isChosen && this.point && panel.line) {
        points = [panel.readNear(this.point)];
        heading = `${panel.svg.dataset.across} = ${written(points[0].x)}`;
      }
      if (!points.length) continue;
      panel.showReadings(points[0].x, heading, points);
      spoken.push(`${panel.name}, ${heading}: ${points.map(({ line, y }) => `${line.label} ${y}`).join(", ")}.`);
    }
    if (this.usesKeys) this.voice.textContent = spoken.join(" ");
    this.afterPaint();
    // These changes are our own, and no new frame.
    this.observer.takeRecords();
  }
}

/** Let the pointer and the arrow keys read the charts inside `root`, whichever are put there later. */
export function attachHover(root) {
  return new Hover(root);
}

/** Messages to the kernel, one at a time. Those that wait are merged, so that no stale frame is ever drawn. */
class Outbox {
  constructor(send) {
    this.send = send;
    this.waiting = [];
    this.isBusy = false;
  }

  post(message) {
    const last = this.waiting.at(-1);
    if (last?.kind === message.kind && last.name === message.name && last.gesture === message.gesture) {
      if (message.kind === "path") message.points = [...last.points, ...message.points];
      this.waiting.pop();
    }
    this.waiting.push(message);
    // A reply is lost if the connection drops, and must not be waited for without end.
    if (!this.isBusy || performance.now() - this.sentAt > PATIENCE_MS) this.next();
  }

  next() {
    this.isBusy = this.waiting.length > 0;
    this.sentAt = performance.now();
    if (this.isBusy) this.send(this.waiting.shift());
  }
}

/** Zooming, dragging a start and drawing a path, by pointer and by keys. Python does each, and sends a new frame. */
class Gestures {
  constructor(hover, outbox) {
    this.hover = hover;
    this.outbox = outbox;
    this.count = 0;
    this.drag = null;
    hover.root.setAttribute("aria-label", `Charts. ${KEYS}`);
    hover.afterPaint = () => this.paint();
    hover.on("pointerdown", (event) => this.begin(event));
    hover.on("pointermove", (event) => this.drag ? this.proceed(event) : this.setCursor(event));
    // Or else a finger would scroll the page. A finger on the rest of a chart still does.
    hover.on("touchstart", (event) => this.drag && this.drag.kind !== "zoom" && event.preventDefault());
    hover.on("pointerup", () => this.end(true));
    hover.on("lostpointercapture", (event) => event.target === hover.root && this.end(false));
    hover.on("dblclick", () => this.zoom(null));
    hover.onKeys({
      ArrowUp: (event) => this.nudge(event.shiftKey ? 10 : 1),
      ArrowDown: (event) => this.nudge(event.shiftKey ? -10 : -1),
      "+": () => this.scale(0.5),
      "=": () => this.scale(0.5),
      "-": () => this.scale(2),
      "0": () => this.zoom(null),
    });
  }

  /** What a drag from this event would do, or null. */
  intent(event) {
    const panel = this.hover.panels.find((each) => each.contains(each.locate(event)));
    if (!panel?.isTimed || !panel.line) return null;
    const from = panel.locate(event);
    let kind = "zoom";
    if (!event.shiftKey && panel.isDrawable) kind = "path";
    if (!event.shiftKey && panel.isOnHandle(from)) kind = "start";
    return { kind, name: panel.name, from, to: from, stroke: [] };
  }

  setCursor(event) {
    this.hover.root.dataset.gesture = this.intent(event)?.kind ?? "";
  }

  get dragged() {
    return this.hover.panels.find((panel) => panel.isTimed && panel.name === this.drag?.name);
  }

  begin(event) {
    if (event.button !== 0 || this.drag) return;
    this.drag = this.intent(event);
    if (!this.drag) return;
    // No text is selected, and the notebook does not take the focus.
    event.preventDefault();
    this.hover.follow(event);
    this.hover.root.focus({ preventScroll: true });
    this.hover.root.setPointerCapture(event.pointerId);
    this.hover.isFrozen = true;
    this.count++;
  }

  proceed(event) {
    const { drag, dragged: panel, hover } = this;
    if (!panel) return;
    const before = drag.to, place = panel.locate(event);
    // A click with an unsteady hand changes nothing.
    if (!drag.hasMoved && Math.hypot(place.u - drag.from.u, place.v - drag.from.v) < 3) return;
    drag.hasMoved = true;
    drag.to = place;
    const message = { kind: drag.kind, name: drag.name, gesture: this.count, isHeld: true };
    if (drag.kind === "start") {
      hover.date = panel.isDiscrete ? 0 : panel.line.x[0];
      this.outbox.post({ ...message, value: panel.rounded(place.y) });
    } else {
      hover.date = panel.line.x[panel.indexAt(place.x)];
    }
    if (drag.kind === "path") {
      drag.stroke.push(`${place.u},${place.v}`);
      this.outbox.post({ ...message, points: [before, place].map(({ x, y }) => [x, panel.rounded(y)]) });
    }
    // A stroke shows with the next frame, unless that is late. Painting at every move would hold the frames up.
    const isLate = performance.now() - this.outbox.sentAt > LATE_MS;
    if (drag.kind === "zoom" || (drag.kind === "path" && isLate)) hover.paint();
  }

  end(isComplete) {
    const { drag, dragged: panel } = this;
    if (!drag) return;
    this.drag = null;
    this.hover.isFrozen = false;
    if (drag.kind !== "zoom") {
      if (drag.hasMoved) this.outbox.post({ kind: "release" });
    } else if (isComplete && panel && Math.abs(drag.to.u - drag.from.u) >= LEAST_ZOOM) {
      const ends = [drag.from.x, drag.to.x].sort((a, b) => a - b);
      this.zoom(panel.isDiscrete ? ends.map(Math.round) : ends);
    }
    this.hover.paint();
  }

  zoom(ends) {
    this.outbox.post({ kind: "zoom", ends });
  }

  /** Zoom about the date that is read, or else from the start. */
  scale(factor) {
    const panel = this.hover.panels.find((each) => each.isTimed);
    if (!panel) return;
    const centre = this.hover.date ?? panel.first;
    const ends = [panel.first, panel.last].map((end) => centre + factor * (end - centre));
    this.zoom(panel.isDiscrete ? [Math.floor(ends[0]), Math.ceil(ends[1])] : ends);
  }

  /** Move the start of the chosen panel, or its path at the date that is read, by so many steps. */
  nudge(count) {
    const { hover } = this, { panel } = hover, { name } = panel;
    if (!panel.handle && !panel.isDrawable) return;
    const earliest = panel.isDiscrete ? 1 : 0;
    hover.date = panel.handle ? 0 : panel.line.x[panel.indexAt(Math.max(hover.date ?? 0, earliest))];
    const shown = panel.handle ? Number(panel.handle.dataset.value) : panel.line.y[panel.indexAt(hover.date)];
    // While the kernel works, the chart is behind the keys.
    const isAhead = this.outbox.isBusy && this.nudged?.name === name && this.nudged.date === hover.date;
    const value = panel.rounded((isAhead ? this.nudged.value : shown) + count * panel.step(10));
    if (!isAhead) this.count++;
    this.nudged = { name, date: hover.date, value };
    const change = panel.handle ? { kind: "start", value } : { kind: "path", points: [[hover.date, value]] };
    this.outbox.post({ ...change, name, gesture: this.count });
  }

  /** Show at once what the pointer does, ahead of the kernel's answer. */
  paint() {
    const { drag } = this;
    if (!drag?.hasMoved || !this.dragged) return;
    if (drag.kind === "path") {
      add(this.dragged.layer("dynnb-stroke"), "polyline", { points: drag.stroke.join(" ") });
    } else if (drag.kind === "zoom") {
      for (const panel of this.hover.panels.filter((each) => each.isTimed)) {
        const [a, b] = [drag.from.x, drag.to.x].map((x) => clamp(panel.pixelX(x), panel.left, panel.right));
        const box = { x: Math.min(a, b), y: panel.top, width: Math.abs(b - a), height: panel.bottom - panel.top };
        add(panel.layer("dynnb-selection"), "rect", box);
      }
    }
  }
}

function download(name, type, bytes) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bytes], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function copyCell(button) {
  const cell = button.parentElement.querySelector("pre");
  try {
    await navigator.clipboard.writeText(cell.textContent);
    button.textContent = "Copied";
  } catch {
    // A page that is served without HTTPS has no such clipboard.
    getSelection().selectAllChildren(cell);
    button.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  }
}

function addButton(parent, label, title, action) {
  const button = parent.appendChild(document.createElement("button"));
  Object.assign(button, { className: "dynnb-button", textContent: label, title, onclick: action });
  return button;
}

/** The widget: a row of hints and buttons, which brings the explorer that it stands in to life. */
function render({ model, el }) {
  const outbox = new Outbox((message) => model.send({ ...message, view }));
  // An explorer may be shown twice, and only the view that asked takes the answer.
  const view = Math.random();
  const answered = (message, buffers) => {
    if (message.view !== view) return;
    if (message.file) download(message.file, message.type, buffers[0]);
    outbox.next();
  };
  model.on("msg:custom", answered);

  el.classList.add("dynnb-toolbar");
  const hint = el.appendChild(document.createElement("span"));
  addButton(el, "Zoom out", "Show all periods (double-click, or 0)", () => outbox.post({ kind: "zoom", ends: null }))
    .classList.add("dynnb-zoom-out");
  for (const name of ["png", "svg", "csv"]) {
    const title = name === "csv" ? "Save the numbers" : "Save the chart";
    addButton(el, name.toUpperCase(), title, () => outbox.post({ kind: "save", name }));
  }

  let hover, timer;
  const attach = () => {
    // A widget is rendered before it is put into its parent.
    const explorer = el.closest(".dynnb-explorer"), root = explorer?.querySelector(".dynnb-drawing");
    if (!root) return timer = setTimeout(attach, 50);
    hover = attachHover(root);
    const gestures = new Gestures(hover, outbox);
    hover.afterPaint = () => {
      gestures.paint();
      const words = hintFor(hover);
      if (hint.textContent !== words) hint.textContent = hint.title = words;
      el.classList.toggle("dynnb-is-zoomed", Boolean(root.querySelector(".dynnb-zoomed")));
    };
    hover.paint();
    const onClick = ({ target }) => target.matches(".dynnb-copy") && copyCell(target);
    explorer.addEventListener("click", onClick, { signal: hover.listeners.signal });
    explorer.dataset.live = "";
  };
  attach();
  return () => {
    clearTimeout(timer);
    hover?.detach();
    model.off("msg:custom", answered);
  };
}

/** What can be done with the charts on screen, in a line. */
function hintFor({ panels, root, usesKeys }) {
  if (document.activeElement === root && usesKeys) {
    return "\u2190 \u2192 read \u00b7 PgUp PgDn panel \u00b7 \u2191 \u2193 move \u00b7 + \u2212 0 zoom";
  }
  const hints = [], drawable = panels.find((panel) => panel.isDrawable);
  if (panels.some((panel) => panel.handle)) hints.push("Drag a ring to move the start");
  if (drawable) hints.push(`Draw on ${drawable.name}`);
  if (panels.some((panel) => panel.isTimed)) hints.push("Drag across to zoom");
  return hints.join(" \u00b7 ");
}

export default { render };
