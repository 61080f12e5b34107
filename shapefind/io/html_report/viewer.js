// The picture with its outlines: zooming, panning and pointing.

const $ = (id) => document.getElementById(id);
const REACH = 6; // screen pixels within which the pointer is on an outline
const MOST_NUMBERS = 400;

class Viewer {
  // `onPoint` gets a shape or null, and a place in the viewer. `onPick` gets a shape.
  constructor(onPoint, onPick) {
    Object.assign(this, { onPoint, onPick, frame: $("viewer"), pointers: new Map(), drawn: new Map(), pointed: null });
    this.frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...this.placeOf(event));
    }, { passive: false });
    this.frame.addEventListener("pointerdown", (event) => this.press(event));
    this.frame.addEventListener("pointermove", (event) => this.move(event));
    this.frame.addEventListener("pointerup", (event) => this.release(event));
    this.frame.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    this.frame.addEventListener("pointerleave", () => this.point(null));
    $("zoom-in").onclick = () => this.zoomBy(1.6);
    $("zoom-out").onclick = () => this.zoomBy(1 / 1.6);
    $("zoom-fit").onclick = () => this.fit();
    $("show-numbers").onchange = () => this.drawNumbers();
    $("show-outlines").onchange = (event) => $("overlay").classList.toggle("bare", !event.target.checked);
    new ResizeObserver(() => this.page && this.frame.clientWidth && this.fit()).observe(this.frame);
  }

  open(page) {
    this.page = page;
    this.width = page.box[2] * page.zoom;
    this.height = page.box[3] * page.zoom;
    $("picture").setAttribute("href", page.picture ?? "data:,");
    $("picture").setAttribute("visibility", page.picture ? "visible" : "hidden");
    $("picture").setAttribute("width", this.width);
    $("picture").setAttribute("height", this.height);
    $("page").style.setProperty("--found", page.colour);
    this.point(null);
    this.show(new Map());
    this.fit();
  }

  // `states` maps each shape to draw to its class. Only what changed is touched, as there may be thousands.
  show(states) {
    for (const [shape, { element }] of this.drawn) {
      if (states.has(shape)) continue;
      element.remove();
      this.drawn.delete(shape);
    }
    for (const [shape, state] of states) {
      if (!this.drawn.has(shape)) this.drawn.set(shape, { element: $("outlines").appendChild(shape.draw()) });
      const entry = this.drawn.get(shape);
      if (entry.state !== state) entry.element.setAttribute("class", shape === this.pointed ? `${state} pointed` : state);
      entry.state = state;
    }
    this.drawNumbers();
  }

  fit() {
    const { clientWidth, clientHeight } = this.frame;
    this.fitted = this.scale = Math.min(clientWidth / this.width, clientHeight / this.height);
    this.left = (this.width - clientWidth / this.scale) / 2;
    this.top = (this.height - clientHeight / this.scale) / 2;
    this.update();
  }

  zoomBy(factor, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.fitted / 4), this.fitted * 500);
    this.left += x / this.scale - x / scale;
    this.top += y / this.scale - y / scale;
    this.scale = scale;
    this.update();
  }

  update() {
    const { clientWidth, clientHeight } = this.frame;
    const box = [this.left, this.top, clientWidth / this.scale, clientHeight / this.scale].join(" ");
    for (const id of ["ground", "overlay"]) $(id).setAttribute("viewBox", box);
    $("picture").classList.toggle("magnified", this.scale * this.page.zoom > 5);
    this.drawNumbers();
  }

  // Only shapes with room for a number get one, and no two numbers stand in the same place.
  drawNumbers() {
    const labels = [], taken = new Set(), { clientWidth, clientHeight } = this.frame;
    for (const [shape, { state }] of $("show-numbers").checked ? this.drawn : []) {
      const x = (shape.x - this.left) * this.scale, y = (shape.y - this.top) * this.scale;
      const text = String(shape.value("number")), cell = `${Math.round(x / 24)} ${Math.round(y / 16)}`;
      const hasRoom = (ARE_LINES ? shape.a / 3 : shape.b) * this.scale > 6 + 4 * text.length;
      const isInView = x > 0 && y > 0 && x < clientWidth && y < clientHeight;
      if (state === "doubtful" || !hasRoom || !isInView || taken.has(cell)) continue;
      taken.add(cell);
      labels.push(svgElement("text", { transform: `translate(${shape.x} ${shape.y}) scale(${1 / this.scale})` }, text));
      if (labels.length === MOST_NUMBERS) break;
    }
    $("numbers").replaceChildren(...labels);
  }

  placeOf(event) {
    const corner = this.frame.getBoundingClientRect();
    return [event.clientX - corner.left, event.clientY - corner.top];
  }

  // The nearest outline within reach, or else the smallest shape around the place.
  shapeAt(x, y) {
    if (!$("show-outlines").checked) return null;
    let nearest = null, smallest = null, distance = REACH / this.scale;
    for (const shape of this.drawn.keys()) {
      const depth = shape.depth(this.left + x / this.scale, this.top + y / this.scale);
      if (Math.abs(depth) < distance) [nearest, distance] = [shape, Math.abs(depth)];
      if (depth < 0 && (!smallest || shape.size < smallest.size)) smallest = shape;
    }
    const isTiny = smallest && smallest.b * this.scale < 2 * REACH;
    return isTiny ? smallest : nearest ?? smallest;
  }

  point(shape, place) {
    this.drawn.get(this.pointed)?.element.classList.remove("pointed");
    this.drawn.get(shape)?.element.classList.add("pointed");
    this.pointed = shape;
    this.frame.classList.toggle("pointing", Boolean(shape));
    this.onPoint(place ? shape : null, place);
  }

  press(event) {
    if (event.button || event.target.closest("button")) return;
    this.frame.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.placeOf(event));
    this.travel = this.pointers.size > 1 ? Infinity : 0;
  }

  move(event) {
    const place = this.placeOf(event), last = this.pointers.get(event.pointerId);
    if (!last) return this.point(event.target.closest("button") ? null : this.shapeAt(...place), place);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    const otherFinger = [...this.pointers.values()].find((other) => other !== last);
    this.pointers.set(event.pointerId, place);
    this.travel += apart(place, last);
    this.point(null);
    if (otherFinger) return this.zoomBy(apart(place, otherFinger) / (apart(last, otherFinger) || 1), ...otherFinger);
    this.left -= (place[0] - last[0]) / this.scale;
    this.top -= (place[1] - last[1]) / this.scale;
    this.update();
  }

  release(event) {
    if (!this.pointers.delete(event.pointerId) || this.travel > REACH) return;
    const place = this.placeOf(event), shape = this.shapeAt(...place);
    if (shape) this.onPick(shape);
    this.point(this.drawn.has(shape) ? shape : null, place);
  }
}
