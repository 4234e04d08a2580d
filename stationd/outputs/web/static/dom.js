// Everything from outside enters the page as a text node, never as markup.
const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const SVG = "http://www.w3.org/2000/svg";
const AXES = ["east", "north", "up"];
const SEVERITIES = ["info", "warning", "critical"];

const fixed = (value, digits = 1) => (value == null ? "–" : value.toFixed(digits));
const signed = (value, digits) => (value == null ? "–" : `${Number(value.toFixed(digits)) < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
const seconds = (iso) => Date.parse(iso) / 1000;
const stamp = (timeS, length = 19) => new Date(timeS * 1000).toISOString().slice(0, length).replace("T", " ");
const when = (iso) => `${stamp(Math.round(seconds(iso)))} UTC`;
const eastNorthUp = (values) => AXES.map((axis, at) => `${axis}\u00a0${signed(values[at], 2)}\u00a0m`).join(", ");

function duration(total) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]], whole = Math.round(total);
  const at = units.findIndex(([size]) => whole >= size);
  if (at < 0 || at === 3) return `${whole} s`;
  const rest = Math.floor((whole % units[at][0]) / units[at + 1][0]);
  return `${Math.floor(whole / units[at][0])} ${units[at][1]}${rest ? ` ${rest} ${units[at + 1][1]}` : ""}`;
}

function build(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children.filter((each) => each || each === 0));
  return node;
}
const element = (name, attributes = {}, ...children) => build(document.createElement(name), attributes, children);
const shape = (name, attributes = {}, ...children) => build(document.createElementNS(SVG, name), attributes, children);
const withCommands = (text) => element("span", {}, ...text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part)));
const chip = (severity) => element("span", { class: `chip ${severity}` }, severity);

// Changes only what differs, so that a click, a selection or a tooltip outlives the next refresh.
function show(parent, ...children) {
  const wanted = children.filter(Boolean).map((each) => (each instanceof Node ? each : new Text(each)));
  wanted.forEach((fresh, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(fresh);
    else if (old.isEqualNode(fresh)) return;
    else if (old.nodeName !== fresh.nodeName || fresh instanceof Text) old.replaceWith(fresh);
    else {
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
      show(old, ...fresh.childNodes);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function showTable(node, heads, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell ?? "–")));
  show(node, ...(rows.length ? [row("th", heads), ...rows.map((cells) => row("td", cells))] : [row("td", ["None"])]));
}

// Rows are a label and a value. Those without a value are left out.
function showFacts(node, rows) {
  show(node, ...rows.filter(([, value]) => value).map(([label, value]) => element("tr", {}, element("th", {}, label), element("td", {}, value))));
  return node;
}

function showBanner(tone, state, meaning, reason) {
  byId("verdict").className = `banner ${tone}`;
  show(byId("state"), state);
  show(byId("meaning"), meaning);
  show(byId("reason"), reason);
}

function coordinateFacts(site, antenna) {
  const angle = (degrees, sides) => `${Math.abs(degrees).toFixed(8)}°\u00a0${sides[+(degrees < 0)]}`;
  return [
    ["Coordinates", site.ecef_m ? `${angle(site.latitude_deg, "NS")}, ${angle(site.longitude_deg, "EW")}, ${fixed(site.ellipsoidal_height_m, 3)}\u00a0m above the ellipsoid` : "Not known yet"],
    ["As ECEF", site.ecef_m && `${site.ecef_m.map((each) => fixed(each, 3)).join(", ")}\u00a0m`],
    ["Antenna height", site.antenna_height_m && `${fixed(site.antenna_height_m, 3)} m above the mark, included above`],
    ["Estimate less coordinates", antenna && `${eastNorthUp(antenna.offset_enu_m)}; uncertain by ${antenna.sigma_enu_m.map((each) => fixed(each, 2)).join(", ")}\u00a0m. Up to ${site.tolerance_m}\u00a0m is tolerated.`],
    ["Movement", antenna && (antenna.displacement_enu_m.some(Boolean) ? `${eastNorthUp(antenna.displacement_enu_m)} from its usual place` : "None: it is at its usual place")],
  ];
}
