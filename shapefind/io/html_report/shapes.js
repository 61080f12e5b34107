// The shapes of a page, and which of them count.

const RUN = JSON.parse(document.getElementById("run").textContent);
const COLUMN = Object.fromEntries(RUN.columns.map((name, index) => [name, index]));
const ARE_LINES = RUN.plural === "lines";
// SVG works in single precision, so each page is drawn from (0, 0) and this many units along its longer side.
const SIDE = 1000;

function loadPage(script) {
  const page = JSON.parse(script.textContent);
  if (!page) return null;
  page.zoom = SIDE / Math.max(page.box[2], page.box[3]);
  page.shapes = page.rows.map((row, index) => new Shape(page, row, index < page.shown));
  return page;
}

class Shape {
  constructor(page, row, wasShown) {
    Object.assign(this, { page, row, wasShown, byHand: null });
    const value = (name) => this.value(name);
    const [x, y, a, b] = ARE_LINES
      ? [(value("x1") + value("x2")) / 2, (value("y1") + value("y2")) / 2, value("length") / 2, 0]
      : [value("x"), value("y"), value("a") ?? value("radius"), value("b") ?? value("radius")];
    this.angle = value("angle") ?? 0;
    this.size = 2 * page.pixelSize * (ARE_LINES ? a : Math.sqrt(a * b));
    this.x = (x - page.box[0]) * page.zoom;
    this.y = (y - page.box[1]) * page.zoom;
    this.a = a * page.zoom;
    this.b = b * page.zoom;
    this.cos = Math.cos((this.angle * Math.PI) / 180);
    this.sin = Math.sin((this.angle * Math.PI) / 180);
  }

  value(name) {
    return this.row[COLUMN[name]];
  }

  // At the run's own threshold, exactly its result passes.
  passes(threshold) {
    const isSureEnough = this.value("confidence") >= threshold;
    return this.wasShown ? threshold <= RUN.minConfidence || isSureEnough : threshold < RUN.minConfidence && isSureEnough;
  }

  counts(threshold) {
    return this.byHand ?? this.passes(threshold);
  }

  toggle(threshold) {
    const wanted = !this.counts(threshold);
    this.byHand = wanted === this.passes(threshold) ? null : wanted;
  }

  state(threshold) {
    if (this.counts(threshold)) return this.wasShown ? "found" : "added";
    return this.byHand === false ? "struck" : "doubtful";
  }

  // About how far a point lies outside the outline; negative inside.
  depth(x, y) {
    const along = (x - this.x) * this.cos + (y - this.y) * this.sin;
    const across = (y - this.y) * this.cos - (x - this.x) * this.sin;
    if (ARE_LINES) return Math.hypot(Math.max(0, Math.abs(along) - this.a), across);
    const radial = Math.hypot(along / this.a, across / this.b);
    return radial ? Math.hypot(along, across) * (1 - 1 / radial) : -this.b;
  }

  draw() {
    const { x, y, a, b, cos, sin } = this;
    if (ARE_LINES) return svgElement("line", { x1: x - a * cos, y1: y - a * sin, x2: x + a * cos, y2: y + a * sin });
    if (a === b) return svgElement("circle", { cx: x, cy: y, r: a });
    return svgElement("ellipse", { cx: x, cy: y, rx: a, ry: b, transform: `rotate(${this.angle} ${x} ${y})` });
  }

  // The last column also keeps the command line from taking the download for a file of its own to replace.
  csvLine() {
    return [this.page.sourceCell, ...this.row.slice(1), Number(this.byHand === true)].join(",");
  }
}

function toCsv(shapes) {
  return [[...RUN.columns, "by_hand"].join(","), ...shapes.map((shape) => shape.csvLine()), ""].join("\n");
}
