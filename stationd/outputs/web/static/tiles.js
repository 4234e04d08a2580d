// The headline numbers, each with its trend. They are drawn here, so that the first screen needs no chart library.
// A trend is { points, range, words }: the points, the span of time that is drawn, and that span in words.
const NOTICED_LOSS_DB = 3; // half the power; rain, and the satellites' own powers, move a band by less

// The points in runs, which end where data is missing.
function runs(points, value) {
  const found = [[]];
  for (const point of withBreaks(points)) {
    if (Object.keys(point).length > 1 && value(point) != null) found.at(-1).push(point);
    else found.push([]);
  }
  return found.filter((each) => each.length);
}

// A layer is { value, colour }, and with `base` it is the area down to that. A guide is a dashed level.
function spark({ points, range: [first, last], words }, layers, [low, high], guides = []) {
  const x = (point) => fixed((100 * (point.time_s - first)) / (last - first || 1));
  const y = (value) => fixed(100 - 100 * Math.min(Math.max((value - low) / (high - low), 0), 1));
  const corners = (run, value) => run.map((point) => `${x(point)} ${y(value(point))}`);
  const drawn = ({ value, base, colour: tint }) => runs(points.filter((each) => each.time_s >= first && each.time_s <= last), value).map((run) => (base
    ? shape("path", { fill: `var(--${tint})`, d: `M${[...corners(run, value), ...corners(run, base).reverse()].join("L")}Z` })
    : shape("path", { class: "line", stroke: `var(--${tint})`, d: `M${corners(run, value).join("L")}h0` })));
  return shape("svg", { class: "spark", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": `The trend over ${words}` },
    !guides.length && shape("path", { class: "floor", d: "M0 100H100" }),
    ...guides.map((level) => shape("path", { class: "guide", d: `M0 ${y(level)}H100` })),
    ...layers.flatMap(drawn));
}

const figure = (number, words, tone = "") => element("p", { class: `figure ${tone}` }, element("b", {}, `${number}`), " ", words);
const aside = (...text) => element("p", { class: "aside" }, ...text);

// On the live page, its title leads to the section that has the details.
// In a report, `ending` marks a number that is of the last epoch, and not of the whole period.
function tile({ name, title, section, note, trend, ending }, ...reading) {
  return element("div", { class: "tile", id: `${name}-tile` },
    element("header", {}, element("h2", {}, DATA ? title : element("a", { href: `#${section}` }, title)), explained(note), DATA ? ending && aside("at the end") : trend && aside(trend.words.replace(/^the /, ""))),
    element("div", { class: "reading" }, ...reading));
}

// `used` has the names of the satellites.
function satellitesTile(used, words, note, trend) {
  const upTo = (count) => (point) => sum(SYSTEMS.slice(0, count).map((each) => point[each.usedField] ?? 0));
  const layers = SYSTEMS.map((system, at) => ({ colour: system.colour, base: upTo(at), value: upTo(at + 1) }));
  // One that has just vanished keeps its place in the key.
  const listed = SYSTEMS.map((system) => [system, used.filter((id) => id[0] === system.letter).length])
    .filter(([system, count]) => count || trend.points.some((point) => point[system.usedField]));
  return tile({ name: "satellites", title: "Satellites", section: "satellites", trend, note: `${note} The chart shows how many were used at a time over ${trend.words}.` },
    figure(used.length, words),
    spark(trend, layers, [0, Math.max(...trend.points.map(upTo(SYSTEMS.length)), 4)]),
    element("p", { class: "key" }, ...listed.map(([system, count]) => named(system, element("b", {}, `${count}`)))));
}

// Each band is { band, cn0_dbhz, loss_db }.
function strengthTile(bands, trend) {
  const known = BANDS.flatMap((band) => bands.filter((each) => each.band === band && each.cn0_dbhz != null));
  const losses = known.map((each) => each.loss_db).filter((each) => each != null), worst = Math.max(...losses), low = worst > NOTICED_LOSS_DB;
  const row = ({ band, cn0_dbhz: cn0, loss_db: loss }) => {
    const value = (point) => (point[lossField(band)] == null ? null : -point[lossField(band)]);
    const reach = Math.max(NOTICED_LOSS_DB, ...trend.points.map((point) => Math.abs(value(point))));
    return [
      element("span", { class: "faint" }, band), spark(trend, [{ value, colour: "first" }], [-reach, reach], [0]), element("b", {}, fixed(cn0, 0)),
      element("span", { class: loss > NOTICED_LOSS_DB ? "toned warning" : "faint" }, loss == null ? "" : `${signed(-loss, 1)} dB`),
    ];
  };
  const note = `Each band's C/N0 in dB-Hz, and how many dB that is above or below what this site usually has. The charts cover ${trend.words}, and their dashed line is the usual.`;
  return tile({ name: "strength", title: "Signal strength", section: "history", trend, note },
    low ? figure(signed(-worst, 1), "dB below usual", "warning") : figure(fixed(known[0]?.cn0_dbhz, 0), joined(["dB-Hz", losses.length && "as usual"])),
    element("div", { class: "bands" }, ...known.flatMap(row)));
}

function antennaTile({ site, antenna, neighbour }, trend) {
  const size = (vector) => (vector?.[0] == null ? null : Math.hypot(...vector)), limit = site.movement_limit_m;
  const own = size(antenna?.displacement_enu_m), baseline = size(neighbour?.displacement_enu_m), moved = own || baseline || own;
  const layers = [
    { colour: "second", value: (point) => size(AXES.map((axis) => point[`neighbour_${axis}_m`])) },
    { colour: "first", value: (point) => point.moved_m },
  ];
  const top = Math.max(1.15 * limit, ...layers.flatMap(({ value }) => trend.points.map((point) => value(point) ?? 0)));
  const words = own ? "out of place" : baseline ? "against the neighbour" : antenna ? "in its place" : "not measured";
  const change = size(neighbour?.change_enu_m);
  const note = `How far the antenna is from its usual place. It stays at zero until a movement is beyond doubt. The chart covers ${trend.words}, and its dashed line is the limit.${neighbour ? " The violet line is the change of the baseline to the neighbour, noise included." : ""}`;
  return tile({ name: "antenna", title: "Antenna displacement", section: "antenna", trend, note, ending: moved != null },
    figure(moved == null ? "–" : metres(moved), words, own ? "critical" : baseline ? "warning" : ""),
    moved != null && spark(trend, layers, [0, top], [limit]),
    moved != null && aside(joined([`Limit ${metres(limit)}`, neighbour && (change == null ? "no comparison" : `neighbour sees ${metres(change)}`)], " · ")));
}
