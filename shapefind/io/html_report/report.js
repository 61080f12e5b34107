// The page as a whole: the index, the panels and the table follow one threshold and the corrections.

const ROWS_AT_ONCE = 100;
const MOST_DOUBTFUL = 150;
const STATE_NAMES = { found: "", added: " (added)", struck: " (struck out)", doubtful: " (held back)" };
const SLOTS = [...document.querySelectorAll("script.page")].map(loadPage); // null where a picture failed
const PAGES = SLOTS.filter(Boolean);
const CARDS = [...$("index").children];
const HEADING = { title: $("title").textContent, subtitle: $("subtitle").textContent };

const view = { page: null, threshold: RUN.minConfidence, rows: ROWS_AT_ONCE, sortBy: "number", order: 1 };
const viewer = new Viewer(showTooltip, toggle);

const noun = (count) => (count === 1 ? RUN.plural.slice(0, -1) : RUN.plural);
const amount = (count) => count.toLocaleString("en");
const pagesInView = () => (view.page ? [view.page] : PAGES);
const counted = (pages) => pages.flatMap((page) => page.shapes.filter((shape) => shape.counts(view.threshold)));

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function formatted(value, decimals) {
  if (typeof value !== "number") return value ?? "\u2013";
  return decimals === null ? value.toPrecision(6) : value.toFixed(decimals);
}

function toggle(shape) {
  shape.toggle(view.threshold);
  refresh();
}

function refresh() {
  const shapes = counted(pagesInView());
  showSummary(shapes);
  showThreshold();
  showCorrections();
  if (!view.page) return showCounts();
  viewer.show(statesToDraw());
  showTable();
}

function showCounts() {
  SLOTS.forEach((page, index) => {
    const count = page && counted([page]).length;
    if (page) CARDS[index].querySelector("b").textContent = `${count ? amount(count) : "no"} ${noun(count)}`;
  });
}

function statesToDraw() {
  const states = view.page.shapes.map((shape) => [shape, shape.state(view.threshold)]);
  const doubtful = $("show-doubtful").checked ? states.filter(([, state]) => state === "doubtful") : [];
  doubtful.sort(([a], [b]) => b.value("confidence") - a.value("confidence"));
  return new Map([...states.filter(([, state]) => state !== "doubtful"), ...doubtful.slice(0, MOST_DOUBTFUL)]);
}

function showSummary(shapes) {
  const summary = summarise(shapes, ARE_LINES), unit = pagesInView()[0].unit;
  const decimals = Math.max(0, 3 - Math.floor(Math.log10(summary.mean || 1)));
  const size = { circles: "Diameter", ellipses: "Diameter of equal area", lines: "Length" }[RUN.plural];
  $("count").textContent = amount(shapes.length);
  $("count-noun").textContent = noun(shapes.length) + (view.page ? "" : " in all");
  $("size-name").textContent = unit ? `${size} in ${unit}` : size;
  drawHistogram($("histogram"), shapes.map((shape) => shape.size));
  $("summary").replaceChildren(...Object.entries(summary).map(([name, value]) => {
    const entry = element("div"), isAngle = name === "angle" && value !== null;
    const text = isAngle ? `${value.toFixed(1)}\u00b0` : formatted(value, decimals > 15 ? null : decimals);
    entry.append(element("dt", name), element("dd", text));
    return entry;
  }));
}

function showThreshold() {
  const pages = pagesInView(), sum = (of) => pages.reduce((total, page) => total + of(page), 0);
  const heldBack = sum((page) => page.heldBack), included = sum((page) => page.rows.length - page.shown);
  const cut = pages.filter((page) => page.heldBack > page.rows.length - page.shown);
  const leastSure = (page) => (page.rows.length > page.shown ? page.shapes.at(-1).value("confidence") : 1);
  const isLowered = view.threshold < RUN.minConfidence;
  const isIncomplete = isLowered && cut.some((page) => view.threshold <= leastSure(page));
  const notes = [heldBack ? `The search held back ${amount(heldBack)} as doubtful.` : "The search held nothing back."];
  if (cut.length) notes.push(`Only the most confident ${amount(included)} of them are in this report.`);
  if (isIncomplete) notes.push("At this value the command would show more.");
  if (view.threshold !== RUN.minConfidence && RUN.laterFlags.length) {
    notes.push(`The command would also apply ${RUN.laterFlags.join(" and ")} anew.`);
  }
  $("confidence").value = view.threshold;
  $("confidence-value").textContent = view.threshold.toFixed(2);
  $("flag").textContent = `--min-confidence ${view.threshold}`;
  $("held-back").textContent = notes.join(" ");
  $("held-back").classList.toggle("warning", isIncomplete);
}

function showCorrections() {
  const edited = pagesInView().flatMap((page) => page.shapes.filter((shape) => shape.byHand !== null));
  const takenIn = edited.filter((shape) => shape.byHand).length;
  $("corrections").textContent = edited.length
    ? `${edited.length - takenIn} struck out, ${takenIn} taken in. Download the table to keep this.`
    : `${view.page ? "Click" : "Open a picture and click"} a shape to strike it out, or a doubtful one to take it in.`;
  $("reset").disabled = !edited.length && view.threshold === RUN.minConfidence;
}

function showTooltip(shape, place) {
  const tooltip = $("tooltip");
  tooltip.hidden = !shape;
  if (!shape) return;
  const known = shape.page.readable.filter(([name]) => shape.value(name) !== null);
  const isSize = ([name]) => /^(diameter|radius|length|a|b|axis_error)(_|$)/.test(name);
  known.sort((first, second) => isSize(second) - isSize(first));
  tooltip.replaceChildren(
    element("b", `${noun(1)} ${shape.value("number")}${STATE_NAMES[shape.state(view.threshold)]}`),
    ...known.flatMap(([name, decimals]) => [element("span", name), element("span", formatted(shape.value(name), decimals))]),
    element("em", shape.counts(view.threshold) ? "Click to strike out" : "Click to take in"),
  );
  const beside = (at, size, room) => Math.max(0, at + 18 + size < room ? at + 18 : at - 18 - size);
  tooltip.style.left = `${beside(place[0], tooltip.offsetWidth, viewer.frame.clientWidth)}px`;
  tooltip.style.top = `${beside(place[1], tooltip.offsetHeight, viewer.frame.clientHeight)}px`;
}

function showTable() {
  const { page, sortBy, order } = view, focused = document.activeElement.id;
  const shapes = page.shapes.filter((shape) => shape.state(view.threshold) !== "doubtful");
  const columns = [["number", 0], ...page.readable.filter(([name]) => shapes.some((shape) => shape.value(name) !== null))];
  shapes.sort((a, b) => order * ((a.value(sortBy) > b.value(sortBy)) - (a.value(sortBy) < b.value(sortBy))));
  const header = element("tr");
  header.append(element("th", "counts"), ...columns.map(([name]) => headerCell(name)));
  $("table").tHead.replaceChildren(header);
  $("table").tBodies[0].replaceChildren(...shapes.slice(0, view.rows).map((shape) => tableRow(shape, columns)));
  $("listing").hidden = !shapes.length;
  $("more").hidden = shapes.length <= view.rows;
  $("more").textContent = `Show more (${amount(view.rows)} of ${amount(shapes.length)})`;
  if (focused) $(focused)?.focus({ preventScroll: true });
}

function headerCell(name) {
  const cell = element("th"), button = cell.appendChild(element("button", name));
  if (name === view.sortBy) cell.setAttribute("aria-sort", view.order > 0 ? "ascending" : "descending");
  button.id = `sort-${name}`;
  button.onclick = () => {
    Object.assign(view, { sortBy: name, order: name === view.sortBy ? -view.order : 1 });
    showTable();
  };
  return cell;
}

function tableRow(shape, columns) {
  const row = element("tr"), box = element("input"), number = shape.value("number");
  Object.assign(box, { type: "checkbox", id: `counts-${number}`, checked: shape.counts(view.threshold) });
  box.setAttribute("aria-label", `Count ${noun(1)} ${number}`);
  box.onchange = () => toggle(shape);
  row.appendChild(element("td")).append(box);
  row.append(...columns.map(([name, decimals]) => element("td", formatted(shape.value(name), decimals))));
  row.className = shape.state(view.threshold);
  row.onpointerenter = () => viewer.point(shape);
  row.onpointerleave = () => viewer.point(null);
  return row;
}

function download() {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([toCsv(counted(pagesInView()))], { type: "text/csv;charset=utf-8" }));
  link.download = `${view.page ? view.page.name : "all"}-${RUN.plural}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function navigate() {
  const page = SLOTS.length === 1 ? SLOTS[0] : SLOTS[Number(location.hash.slice(1)) - 1] ?? null;
  Object.assign(view, { page, rows: ROWS_AT_ONCE });
  const sentence = (note) => `${note[0].toUpperCase()}${note.slice(1)}.`;
  $("title").textContent = page && SLOTS.length > 1 ? page.title : HEADING.title;
  $("subtitle").textContent = page ? page.notes.map(sentence).join("\n") : HEADING.subtitle;
  $("index").hidden = Boolean(page);
  $("page").hidden = $("listing").hidden = !page;
  $("paging").hidden = !page || SLOTS.length === 1;
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    const neighbour = PAGES[PAGES.indexOf(page) + step];
    if (neighbour) $(id).href = `#${SLOTS.indexOf(neighbour) + 1}`;
    else $(id).removeAttribute("href");
  }
  if (page) viewer.open(page);
  if (page) scrollTo(0, 0);
  refresh();
}

if (PAGES.length) {
  $("side").hidden = false;
  $("confidence").oninput = (event) => {
    view.threshold = Number(event.target.value);
    refresh();
  };
  $("reset").onclick = () => {
    for (const page of pagesInView()) for (const shape of page.shapes) shape.byHand = null;
    view.threshold = RUN.minConfidence;
    refresh();
  };
  $("more").onclick = () => {
    view.rows *= 4;
    showTable();
  };
  $("show-doubtful").onchange = refresh;
  $("download").onclick = download;
  addEventListener("hashchange", navigate);
  navigate();
}
