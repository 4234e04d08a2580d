"use strict";
// Everything from outside enters the page as a text node, never as markup.
const byId = (id) => document.getElementById(id);
const MARKS = { used: "●", excluded: "✖", unusable: "○" };
const VERDICTS = { ok: "✔ OK", degraded: "▲ DEGRADED", fault: "✖ FAULT", unmonitored: "? UNMONITORED" };
const fixed = (value, digits = 1) => (value == null ? "–" : value.toFixed(digits));
const clock = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 19);

function element(name, attributes = {}, ...children) {
  const drawn = ["circle", "path", "text"].includes(name);
  const node = drawn ? document.createElementNS(byId("sky").namespaceURI, name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

function table(id, heads, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell ?? "–")));
  byId(id).replaceChildren(...(rows.length ? [row("th", heads), ...rows.map((cells) => row("td", cells))] : [row("td", ["None"])]));
}

function sky(satellites) {
  const centred = { "text-anchor": "middle" };
  const points = satellites.filter((each) => each.elevation_deg > 0).map((each) => {
    const radius = (150 * (90 - each.elevation_deg)) / 90, angle = (each.azimuth_deg * Math.PI) / 180;
    return { ...each, x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
  });
  // Each label takes the side of its mark where it covers least. A box is its centre and half its width.
  const taken = points.map(({ x, y }) => [x, y, 6]);
  const covered = ([x, y, half]) => taken.reduce(
    (sum, [u, v, other]) => sum + Math.max(half + other - Math.abs(x - u), 0) * Math.max(11 - Math.abs(y - v), 0), 0);
  const marks = points.flatMap(({ id, status, x, y }) => {
    const sides = [[0, 12], [0, -12], [18, 0], [-18, 0], [14, 11], [-14, 11], [14, -11], [-14, -11]];
    const box = sides.map(([right, down]) => [x + right, y + down, 12]).reduce((best, each) => (covered(each) < covered(best) ? each : best));
    taken.push(box);
    return [
      element("text", { x, y: y + 5, class: status, style: "font-size:17px", ...centred }, MARKS[status]),
      element("text", { x: box[0], y: box[1] + 4, class: status, ...centred }, id),
    ];
  });
  byId("sky").replaceChildren(
    ...[50, 100, 150].map((r) => element("circle", { r, class: "grid" })),
    ...[["N", 0, -154], ["E", 160, 4], ["S", 0, 163], ["W", -160, 4]].map(([name, x, y]) => element("text", { x, y, ...centred }, name)),
    ...marks,
  );
}

// Each series is [key, label, colour, dashes]; the dashes tell them apart without colour.
function chart(id, points, series, logarithmic) {
  const scale = (value) => (logarithmic ? Math.log10(Math.max(value, 0.1)) : value);
  const values = points.flatMap((point) => series.map(([key]) => point[key])).filter((value) => value != null);
  byId(id).setAttribute("viewBox", "0 0 380 175");
  if (!values.length) return byId(id).replaceChildren(element("text", { x: 10, y: 20 }, "No data"));
  const low = Math.min(...values), high = Math.max(...values), first = points[0].time_s, last = points.at(-1).time_s;
  const x = (time) => 45 + (330 * (time - first)) / (last - first || 1);
  const y = (value) => 155 - (130 * (scale(value) - scale(low))) / (scale(high) - scale(low) || 1);
  const lines = series.flatMap(([key, label, colour, dashes], index) => {
    const steps = points.map((point, at) => (point[key] == null ? "" : `${points[at - 1]?.[key] == null ? "M" : "L"}${x(point.time_s)} ${y(point[key])}`));
    const left = 45 + (index * 330) / series.length;
    const d = `M${left} 9h16${steps.join("")}`;
    return [
      element("path", { d, fill: "none", style: `stroke:var(--${colour})`, "stroke-width": 1.6, "stroke-dasharray": dashes }),
      element("text", { x: left + 19, y: 13 }, label),
    ];
  });
  const label = (x, y, anchor, text) => element("text", { x, y, "text-anchor": anchor, class: "unusable" }, text);
  byId(id).replaceChildren(
    element("path", { d: "M45 25V155H375", class: "grid" }),
    label(41, 30, "end", fixed(high, high < 100 ? 1 : 0)), label(41, 155, "end", fixed(low)),
    label(45, 170, "start", clock(first)), label(375, 170, "end", `${clock(last)} UTC`),
    ...lines,
  );
}

// Why the satellite is not used, or else which of its signals rovers do not get.
function remark({ status, reason, signals }) {
  if (status !== "used") return reason;
  return signals.filter((each) => each.status !== "used").map((each) => `${each.code} left out: ${each.reason}`).join(", ");
}

function facts(status) {
  const flags = status.epoch?.interference, corrections = status.corrections;
  const rows = [
    ["Last epoch", status.epoch?.time],
    ["Receiver's flags", flags && `jamming ${flags.jamming}, spoofing ${flags.spoofing}, antenna ${flags.antenna}`],
  ];
  const antenna = status.epoch?.antenna, axes = (values) => ["east", "north", "up"].map((axis, at) => `${axis} ${fixed(values[at], 2)}`).join(", ");
  if (antenna) {
    rows.push(["Antenna from its coordinates, m", axes(antenna.offset_enu_m)], ["From its usual place, m", axes(antenna.displacement_enu_m)]);
    rows.push(["Smallest movement seen, m", Object.entries(antenna.detectable_m).map(([kind, size]) => `${kind} ${fixed(size, 2)}`).join(", ")]);
  }
  if (status.link) {
    rows.push(["Source", `${status.link.source} ${status.link.receiver_model ?? ""}`], ["Link", status.link.problem ?? "sound"]);
    rows.push(["Storage", status.storage_problem ?? "sound"]);
    rows.push(["Corrections", corrections ? `${corrections.clients} clients; ${corrections.withheld_reason ? `withheld: ${corrections.withheld_reason}` : corrections.push_problem ? "a push is failing" : "sending"}` : "off"]);
    rows.push(...(corrections?.pushes ?? []).map((each) => [each.name, each.connected ? "connected" : each.problem ?? "waiting for observations"]));
    if (status.link.ephemeris_problem) rows.push(["Ephemeris source", status.link.ephemeris_problem]);
    rows.push(...status.destinations.map((each) => [each.name, `${each.pending} waiting${each.set_aside ? `, ${each.set_aside} refused and set aside` : ""} ${each.problem ?? ""}`]));
    rows.push(...Object.entries(status.output_problems));
  }
  table("facts", [], rows);
}

function draw({ status, history, events, quality }) {
  const satellites = status.epoch?.satellites ?? [];
  document.title = `${status.station}: ${status.state}`;
  byId("station").textContent = status.station;
  byId("verdict").className = status.state;
  byId("state").textContent = VERDICTS[status.state];
  byId("reason").textContent = status.reason;
  const silences = (status.silences ?? []).map((each) => `${each.kind ?? "all"} for ${Math.ceil(each.left_s / 60)} more minutes`);
  byId("silence").hidden = !silences.length;
  byId("silence").textContent = `Notifications are silenced: ${silences.join(", ")}.`;
  sky(satellites);
  table("satellites", ["Satellite", "Residual, m", "Limit", "", "C/N0", ""], satellites.map((each) => [
    element("span", { class: each.status }, `${MARKS[each.status]} ${each.id}`), fixed(each.residual_m), fixed(each.limit_m),
    each.limit_m ? element("meter", { value: Math.abs(each.residual_m), max: each.limit_m, high: 0.8 * each.limit_m }) : "",
    fixed(each.cn0_dbhz, 0), remark(each).replaceAll("_", " "),
  ]));
  const alarm = (each) => [each.time.slice(5, 19).replace("T", " "), `${each.kind} ${each.status}: ${each.summary}`];
  table("alarms", [], status.alarms.map(alarm));
  table("events", [], events.map(alarm));
  chart("test", history, [["statistic", "statistic (log scale)", "blue", ""], ["threshold", "threshold", "bad", "6 3"]], true);
  chart("position", history, [
    ["east_m", "east", "blue", ""], ["north_m", "north", "good", "2 2"], ["up_m", "up", "ink", "5 2 1 2"],
    ["horizontal_protection_m", "HPL", "warn", "5 3"], ["vertical_protection_m", "VPL", "bad", "10 3"],
  ]);
  chart("strength", history, [["cn0_drop_db", "below the usual level", "blue", ""]]);
  facts(status);
  for (const [key, rows] of Object.entries(quality ?? {})) {
    byId(`by-${key}`).parentNode.hidden = false;
    table(`by-${key}`, ["", "Epochs", "Excluded, %", "RMS, m", "C/N0"], rows);
  }
}

function showStale(text) {
  byId("stale").hidden = !text;
  byId("stale").textContent = text;
  document.body.classList.toggle("stale", Boolean(text));
}

async function refresh() {
  const get = async (path) => (await fetch(`api/v1/${path}`, { signal: AbortSignal.timeout(4000) })).json();
  try {
    const [status, history, events] = await Promise.all([get("status"), get("history"), get("events?limit=10").catch(() => [])]);
    draw({ status, history, events });
    showStale(status.stale ? "STALE: no fresh epoch. What is shown below is old." : "");
  } catch {
    showStale("STALE: stationd does not answer. What is shown below is old.");
    byId("verdict").className = "unmonitored";
    byId("state").textContent = VERDICTS.unmonitored;
    byId("reason").textContent = "";
  }
  setTimeout(refresh, 1000);
}

const recorded = JSON.parse(byId("data").textContent);
if (recorded) draw(recorded);
else refresh();
