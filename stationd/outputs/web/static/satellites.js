// The latest epoch's satellites, by constellation: as bars, and as tables.
const STRONGEST_DBHZ = 60, WEAKEST_DBHZ = 20;
const satelliteLink = (satellite, ...children) => element("a", { href: `#satellite/${satellite.id}`, class: satellite.status }, ...children);
const isUsed = (each) => each.status === "used";
const systemHeading = (system, own) => element("h3", {}, named(system, element("span", { class: "aside" }, `${own.filter(isUsed).length} of ${own.length} used`)));

function showBars(satellites) {
  const height = (cn0) => Math.min(Math.max((cn0 - WEAKEST_DBHZ) / (STRONGEST_DBHZ - WEAKEST_DBHZ), 0.03), 1);
  const share = (cn0, whole = 1) => `${Math.round((100 * height(cn0)) / whole)}%`;
  const bar = (id, { code, status, reason, cn0_dbhz: cn0 }, usual) => element("i", {
    class: status, style: `height:${share(cn0 ?? 0)}`, title: `${id} signal ${code}: ${fixed(cn0, 0)} dB-Hz, ${status === "used" ? status : `${status}: ${reasonWords(reason)}`}`,
  }, usual && element("u", { style: `bottom:${share(usual, height(cn0 ?? 0))}` }));
  const meter = (satellite, at) => satelliteLink(satellite,
    element("span", {},
      ...satellite.signals.map((signal, rank) => bar(satellite.id, signal, !rank && satellite.usual_cn0_dbhz)),
      ...(at ? [] : [30, 40, 50]).map((cn0) => element("em", { style: `bottom:${share(cn0)}` }, `${cn0}`))),
    satellite.id);
  show(byId("bars"), ...bySystem(satellites).map(([system, own]) => element("div", { style: `--system:var(--${system.colour})` },
    systemHeading(system, own), element("div", { class: "meters" }, ...own.map(meter)))));
}

// Why the satellite is not used, or else which of its signals rovers do not get.
function remark({ status, reason, signals }) {
  if (status !== "used") return `${status}: ${reasonWords(reason)}`;
  const out = signals.filter((each) => !isUsed(each)).map((each) => `${each.code} (${reasonWords(each.reason)})`);
  return out.length ? `used without ${out.join(", ")}` : "used";
}

function trouble({ status, reason, signals }) {
  if (status === "excluded") return 0;
  if (reason === "unhealthy") return 1;
  if (signals.some((each) => each.status === "excluded")) return 2;
  return status === "used" ? 4 : ["below_mask", "ignored"].includes(reason) ? 5 : 3;
}

function showSatellites(satellites) {
  const heads = ["", "Status", ["Elevation", "degrees"], ["Strength", "dB-Hz"], ["Residual", "m"], ["Limit", "m"]];
  const row = (each) => [satelliteLink(each, each.id), toned(each.status, remark(each)), fixed(each.elevation_deg, 0), fixed(each.cn0_dbhz, 0), signed(each.residual_m, 1), fixed(each.limit_m)];
  const tables = bySystem(satellites).map(([system, own]) => element("div", {}, systemHeading(system, own),
    element("table", { class: "numbers worded" }, ...tableRows(heads, own.sort((one, other) => trouble(one) - trouble(other)).map(row)))));
  show(byId("satellite-tables"), ...(tables.length ? tables : [aside("No satellite has been received yet.")]));
}
