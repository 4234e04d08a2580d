// The sky from above the antenna, with north at the top: cells shaded by reception, and the satellites on them.
const SHADES = { // a field of the cells; its best and its worst value
  cn0_dbhz: { best: 50, worst: 30, unit: "dB-Hz", digits: 0, ends: ["strong, 50", "weak, 30 dB-Hz"] },
  multipath_m: { best: 0, worst: 1.5, unit: "m", digits: 2, ends: ["clean, 0", "1.5 m of error"] },
  scatter_ratio: { best: 0, worst: 2.5, unit: "times the expected scatter", digits: 1, ends: ["clean", "strong reflections"] },
  exclusions: { best: 0, worst: 5, unit: "exclusions", digits: 0, ends: ["none", "5 or more exclusions"] },
};
const FAINTEST_SHADE = 0.04; // so that a good direction differs from one that was never seen
const skyRadius = (elevationDeg) => (150 * (90 - elevationDeg)) / 90;

function place(elevationDeg, azimuthDeg) {
  const radius = skyRadius(elevationDeg), angle = (azimuthDeg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((each) => +each.toFixed(1));
}

function skyCell(cell, field, heaviest) {
  const [low, high] = cell.elevation_deg, [left, right] = cell.azimuth_deg, { best, worst, unit, digits } = SHADES[field];
  const d = `M${place(low, left)}A${skyRadius(low)} ${skyRadius(low)} 0 0 1 ${place(low, right)}L${place(high, right)}A${skyRadius(high)} ${skyRadius(high)} 0 0 0 ${place(high, left)}Z`;
  const opacity = fixed(FAINTEST_SHADE + (heaviest - FAINTEST_SHADE) * Math.min(Math.max((cell[field] - best) / (worst - best), 0), 1), 2);
  return shape("path", { d, opacity }, shape("title", {}, `${fixed(cell[field], digits)} ${unit}, at azimuth ${left} to ${right}° and elevation ${low} to ${high}°`));
}

// Its shape and colour give the constellation. An unusable one is hollow, and an excluded one is crossed out.
function satelliteMark({ id, status }, x, y) {
  const { outline, colour: tint } = systemOf(id), own = `var(--${tint})`, card = "var(--card)";
  return shape("g", { transform: `translate(${x} ${y})` },
    shape("path", { d: outline, "stroke-width": status === "used" ? 0.8 : 1.3, fill: status === "used" ? own : card, stroke: status === "used" ? card : own }),
    status === "excluded" && shape("path", { d: "M-6-6L6 6M6-6L-6 6", stroke: "var(--bad)", "stroke-width": 2.4, "stroke-linecap": "round" }));
}

// Each label takes the side of its mark where it covers least. A box is its centre and half its width.
function satelliteMarks(satellites) {
  const points = satellites.filter((each) => each.elevation_deg > 0).map((each) => [each, ...place(each.elevation_deg, each.azimuth_deg)]);
  const taken = [...points.map(([, x, y]) => [x, y, 6]), [0, -158, 5], [160, 0, 5], [0, 159, 5], [-160, 0, 5]];
  const covered = ([x, y, half]) => sum(taken.map(([u, v, other]) => Math.max(half + other - Math.abs(x - u), 0) * Math.max(11 - Math.abs(y - v), 0)));
  return points.map(([satellite, x, y]) => {
    const sides = [[0, 11], [0, -11], [17, 0], [-17, 0], [13, 10], [-13, 10], [13, -10], [-13, -10]];
    const box = sides.map(([right, down]) => [x + right, y + down, 11]).reduce((best, each) => (covered(each) < covered(best) ? each : best));
    taken.push(box);
    return shape("a", { href: `#satellite/${satellite.id}`, class: satellite.status }, satelliteMark(satellite, x, y), shape("text", { x: box[0], y: box[1] + 4 }, satellite.id));
  });
}

// Returns whether there is anything to see.
function showSky(parent, cells, field, satellites = []) {
  const known = cells.filter((cell) => cell[field] != null), { ends } = SHADES[field], heaviest = satellites.length ? 0.36 : 0.95;
  const tint = (opacity) => `color-mix(in srgb,var(--shade) ${100 * opacity}%,transparent)`, marks = satelliteMarks(satellites);
  show(parent,
    shape("svg", { class: "sky", viewBox: "-170 -168 340 336", role: "group", "aria-label": "Sky map" },
      shape("g", { class: "cells" }, ...known.map((cell) => skyCell(cell, field, heaviest))),
      ...[50, 100, 150].map((r) => shape("circle", { r, class: "grid" })),
      shape("path", { class: "grid", d: "M-150 0H150M0-150V150" }),
      ...[["N", 0, -155], ["E", 160, 4], ["S", 0, 163], ["W", -160, 4], ["60°", 0, -52], ["30°", 0, -102]].map(([name, x, y]) => shape("text", { x, y }, name)),
      ...marks),
    marks.length && element("p", { class: "key" }, ...bySystem(satellites).map(([system]) => named(system))),
    known.length && element("p", { class: "key" },
      element("span", {}, ends[0], element("i", { class: "ramp", style: `background:linear-gradient(90deg,${tint(FAINTEST_SHADE)},${tint(heaviest)})` }), ends[1])));
  return Boolean(known.length || marks.length);
}
