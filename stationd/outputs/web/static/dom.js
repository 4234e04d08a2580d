// Everything from outside enters the page as a text node, never as markup.
const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const SVG = "http://www.w3.org/2000/svg";
const AXES = ["east", "north", "up"];

const fixed = (value, digits = 1) => (value == null ? "–" : value.toFixed(digits));
const signed = (value, digits) => (value == null ? "–" : `${["−", "", "+"][Math.sign(value.toFixed(digits)) + 1]}${Math.abs(value).toFixed(digits)}`);
const metres = (value, digits = 2) => `${fixed(value, digits)}\u00a0m`;
// Rounded away from the ends, so that a little never reads as nothing, nor nearly all as all.
const percent = (ratio) => `${ratio > 0 && ratio < 0.001 ? "under 0.1" : Math.floor(1000 * ratio + 1e-9) / 10}\u00a0%`;
const sum = (values) => values.reduce((total, each) => total + each, 0);
const joined = (parts, between = ", ") => parts.filter(Boolean).join(between);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
// A name such as antenna_fault or receiver.baud keeps its case.
const sentence = (text) => text.replace(/^[a-z](?=[a-z']*[,:;]?( |$))/, (first) => first.toUpperCase()) + (/[.?]$/.test(text) ? "" : ".");
const seconds = (iso) => Date.parse(iso) / 1000;
const stamp = (timeS, length = 19) => new Date(timeS * 1000).toISOString().slice(0, length).replace("T", " ");
const when = (iso) => `${stamp(Math.round(seconds(iso)))} UTC`;
const eastNorthUp = (values, digits = 2) => AXES.map((axis, at) => `${axis}\u00a0${signed(values[at], digits)}\u00a0m`).join(", ");

function duration(total) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]], whole = Math.round(total);
  const at = units.findIndex(([size]) => whole >= size);
  if (at < 0 || at === 3) return `${whole}\u00a0s`;
  const rest = Math.floor((whole % units[at][0]) / units[at + 1][0]);
  return `${Math.floor(whole / units[at][0])}\u00a0${units[at][1]}${rest ? ` ${rest}\u00a0${units[at + 1][1]}` : ""}`;
}

function build(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children.filter(Boolean));
  return node;
}
const element = (name, attributes = {}, ...children) => build(document.createElement(name), attributes, children);
const shape = (name, attributes = {}, ...children) => build(document.createElementNS(SVG, name), attributes, children);
const withCommands = (text) => element("span", {}, ...text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part)));
const chip = (word) => element("span", { class: `chip ${word}` }, word);
const toned = (tone, text) => element("span", { class: `toned ${tone}` }, text);
const lines = (texts) => texts.length && element("span", { class: "lines" }, ...texts.map((each) => element("span", {}, each)));
const swatch = (kind, text) => element("span", {}, element("i", { class: `swatch ${kind}` }), text);
const explained = (...text) => element("details", { class: "explained" }, element("summary", { "aria-label": "Explain this" }, "?"), element("p", {}, ...text));

// Changes only what differs, so that a click, a selection or a tooltip outlives the next refresh.
// What the reader has opened or closed stays so, until its data-key says that it is another thing.
function show(parent, ...children) {
  const wanted = children.filter(Boolean).map((each) => (each instanceof Node ? each : new Text(each)));
  wanted.forEach((fresh, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(fresh);
    else if (old.isEqualNode(fresh)) return;
    else if (old.nodeName !== fresh.nodeName || fresh instanceof Text || old.dataset.key !== fresh.dataset.key) old.replaceWith(fresh);
    else {
      fresh.toggleAttribute("open", old.hasAttribute("open"));
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
      show(old, ...fresh.childNodes);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// A head is a name, or a name and a unit.
function tableRows(heads, rows) {
  const head = ([name, unit]) => element("th", {}, name, unit && element("small", {}, unit));
  return [
    element("tr", {}, ...heads.map((each) => head([each].flat()))),
    ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell instanceof Node ? cell : `${cell ?? "–"}`)))),
  ];
}

// Rows are a label and a value. Those without a value are left out.
function showFacts(node, rows) {
  show(node, ...rows.filter(([, value]) => value).map(([label, value]) => element("tr", {}, element("th", {}, label), element("td", {}, value))));
}

const ICONS = { ok: "M6.5 12.5l3.7 3.7 7.3-8", warning: "M12 6.5v7M12 17.4v.1", critical: "M8 8l8 8M16 8l-8 8", unknown: "M7 12h.1M12 12h.1M17 12h.1" };
const TONE_COLOURS = { ok: "good", info: "faint", unknown: "faint", warning: "amber", critical: "bad" };
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// The tab's icon follows the verdict.
function showVerdict(tone, headline, ...details) {
  const icon = shape("svg", { viewBox: "0 0 24 24", "aria-hidden": true },
    shape("circle", { cx: 12, cy: 12, r: 12, fill: colour(TONE_COLOURS[tone]) }),
    shape("path", { d: ICONS[tone], fill: "none", stroke: colour(tone === "warning" ? "on-amber" : "card"), "stroke-width": 2.6, "stroke-linecap": "round", "stroke-linejoin": "round" }));
  const address = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(icon))}`;
  if (byId("icon").href !== address) byId("icon").href = address;
  byId("verdict").className = `verdict wide ${tone}`;
  show(byId("verdict"), icon, element("b", { role: "status" }, headline), element("p", {}, ...details));
}

for (const note of document.querySelectorAll("p.help")) {
  const details = explained();
  note.replaceWith(details);
  details.lastChild.replaceWith(note);
}
addEventListener("click", ({ target }) => {
  for (const each of document.querySelectorAll(".explained[open]")) each.open = each.contains(target);
});
