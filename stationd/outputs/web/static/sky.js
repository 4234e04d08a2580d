// The sky from above the antenna, with north at the top: cells shaded by reception, and the satellites on them.
const MARKS = { used: "●", excluded: "✖", unusable: "○" };
const SHADES = { // a field of the cells; its best and its worst value
  cn0_dbhz: { best: 50, worst: 30, unit: "dB-Hz", digits: 0 },
  multipath_m: { best: 0, worst: 1.5, unit: "m", digits: 2 },
  scatter_ratio: { best: 0, worst: 2.5, unit: "times the usual", digits: 1 },
};
// From pale to dark on either background, so that it reads without colour.
const shade = (badness) => `hsl(${185 + 70 * badness} 65% ${90 - 54 * badness}%)`;

function place(elevationDeg, azimuthDeg) {
  const radius = (150 * (90 - elevationDeg)) / 90, angle = (azimuthDeg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((each) => +each.toFixed(1));
}

function skyCell(cell, field, opacity) {
  const [low, high] = cell.elevation_deg, [left, right] = cell.azimuth_deg, { best, worst, unit, digits } = SHADES[field];
  const radius = (elevationDeg) => (150 * (90 - elevationDeg)) / 90;
  const d = `M${place(low, left)}A${radius(low)} ${radius(low)} 0 0 1 ${place(low, right)}L${place(high, right)}A${radius(high)} ${radius(high)} 0 0 0 ${place(high, left)}Z`;
  const fill = shade(Math.min(Math.max((cell[field] - best) / (worst - best), 0), 1));
  return shape("path", { d, fill, opacity }, shape("title", {}, `${fixed(cell[field], digits)} ${unit}, at azimuth ${left} to ${right}° and elevation ${low} to ${high}°`));
}

// Each label takes the side of its mark where it covers least. A box is its centre and half its width.
function satelliteMarks(satellites) {
  const points = satellites.filter((each) => each.elevation_deg > 0).map((each) => [each, ...place(each.elevation_deg, each.azimuth_deg)]);
  const taken = points.map(([, x, y]) => [x, y, 6]);
  const covered = ([x, y, half]) => taken.reduce(
    (sum, [u, v, other]) => sum + Math.max(half + other - Math.abs(x - u), 0) * Math.max(11 - Math.abs(y - v), 0), 0);
  return points.map(([{ id, status }, x, y]) => {
    const sides = [[0, 11], [0, -11], [17, 0], [-17, 0], [13, 10], [-13, 10], [13, -10], [-13, -10]];
    const box = sides.map(([right, down]) => [x + right, y + down, 11]).reduce((best, each) => (covered(each) < covered(best) ? each : best));
    taken.push(box);
    return shape("a", { href: `#satellite/${id}`, class: status },
      shape("text", { x, y: y + 5, class: "mark" }, MARKS[status]), shape("text", { x: box[0], y: box[1] + 4 }, id));
  });
}

function showSky(parent, cells, field, satellites = []) {
  const known = cells.filter((cell) => cell[field] != null), { best, worst, unit } = SHADES[field], opacity = satellites.length ? 0.6 : 1;
  const ramp = `opacity:${opacity};background:linear-gradient(90deg,${[0, 0.25, 0.5, 0.75, 1].map(shade)})`;
  show(parent,
    shape("svg", { class: "sky", viewBox: "-170 -168 340 336", role: "img", "aria-label": "Sky map" },
      shape("g", {}, ...known.map((cell) => skyCell(cell, field, opacity))),
      ...[50, 100, 150].map((r) => shape("circle", { r, class: "grid" })),
      ...[["N", 0, -155], ["E", 160, 4], ["S", 0, 163], ["W", -160, 4], ["60°", 0, -52], ["30°", 0, -102]].map(([name, x, y]) => shape("text", { x, y }, name)),
      ...satelliteMarks(satellites)),
    known.length
      ? element("p", { class: "ramp" }, `${best}`, element("i", { style: ramp }), `${worst} ${unit}`)
      : element("p", { class: "ramp" }, "There is no such measurement for any direction."));
}
