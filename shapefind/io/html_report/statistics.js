"use strict";
// The summary, as measure/summary.py defines it, and the histogram.

const FAMILY_DEGREES = 10;

function summarise(shapes, withAngle) {
  const sizes = Float64Array.from(shapes, (shape) => shape.size).sort();
  const count = sizes.length;
  const mean = count ? sizes.reduce((sum, size) => sum + size, 0) / count : null;
  const squares = sizes.reduce((sum, size) => sum + (size - mean) ** 2, 0);
  const percentile = (share) => {
    const place = share * (count - 1), below = Math.floor(place);
    return count ? sizes[below] + (place - below) * (sizes[Math.ceil(place)] - sizes[below]) : null;
  };
  const std = count > 1 ? Math.sqrt(squares / (count - 1)) : null;
  const summary = { mean, std, d10: percentile(0.1), d50: percentile(0.5), d90: percentile(0.9) };
  return withAngle ? { ...summary, angle: count ? dominantAngle(shapes) : null } : summary;
}

function dominantAngle(lines) {
  const wrap = (angle) => ((angle % 180) + 180) % 180;
  const turn = (start, end) => wrap(end - start + 90) - 90;
  const byDegree = new Float64Array(180);
  for (const line of lines) byDegree[wrap(Math.round(line.angle))] += line.size;
  const support = byDegree.map((_, degree) =>
    byDegree.reduce((sum, length, other) => sum + length * Math.max(0, FAMILY_DEGREES - Math.abs(turn(degree, other))), 0));
  const peak = support.indexOf(Math.max(...support));
  let moment = 0, length = 0;
  for (const line of lines.filter((line) => Math.abs(turn(peak, line.angle)) <= FAMILY_DEGREES)) {
    moment += line.size * turn(peak, line.angle);
    length += line.size;
  }
  return wrap(peak + moment / length);
}

// The least of 1, 2 or 5 times a power of ten that reaches `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function svgElement(tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

function drawHistogram(svg, sizes) {
  svg.replaceChildren();
  if (!sizes.length) return;
  const left = 30, right = 288, top = 8, bottom = 122;
  const least = sizes.reduce((a, b) => Math.min(a, b)), most = sizes.reduce((a, b) => Math.max(a, b));
  const wanted = Math.min(48, Math.max(12, 3 * Math.sqrt(sizes.length)));
  const step = roundStep(Math.max(most - least, most / 50, 1e-300) / wanted);
  const first = Math.max(0, Math.floor(least / step) - 1);
  const counts = new Array(Math.floor(most / step) - first + 2).fill(0);
  for (const size of sizes) counts[Math.floor(size / step) - first] += 1;
  const countStep = roundStep(Math.max(1, Math.max(...counts) / 4));
  const tallest = countStep * Math.ceil(Math.max(...counts) / countStep);
  const x = (bin) => left + ((right - left) * bin) / counts.length;
  const y = (count) => bottom - ((bottom - top) * count) / tallest;
  const edge = (bin) => Number(((first + bin) * step).toPrecision(10));
  for (let count = 0; count <= tallest; count += countStep) {
    svg.append(svgElement("line", { x1: left, x2: right, y1: y(count), y2: y(count) }));
    const label = count >= 1e4 ? `${count / 1000}k` : count;
    svg.append(svgElement("text", { x: left - 5, y: y(count) + 3, "text-anchor": "end" }, label));
  }
  counts.forEach((count, bin) => {
    if (!count) return;
    const height = Math.max(1, bottom - y(count));
    const bar = svgElement("rect", { x: x(bin) + 0.5, width: x(1) - left - 1, y: bottom - height, height });
    bar.append(svgElement("title", {}, `${count} from ${edge(bin)} to ${edge(bin + 1)}`));
    svg.append(bar);
  });
  const tickStep = roundStep((step * counts.length) / 6);
  for (let tick = Math.ceil((first * step) / tickStep); tick * tickStep <= edge(counts.length); tick += 1) {
    const place = { x: x((tick * tickStep) / step - first), y: bottom + 14, "text-anchor": "middle" };
    svg.append(svgElement("text", place, Number((tick * tickStep).toPrecision(10))));
  }
}
