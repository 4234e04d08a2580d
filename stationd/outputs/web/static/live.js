// The live page. It draws, and asks for, only the section that is open.
const SPANS_H = { Hour: 1, Day: 24, Month: 720 };
const SHADINGS = { Strength: "cn0_dbhz", Reflections: "scatter_ratio", Exclusions: "exclusions" };
const TREND_S = 3600, SHORTEST_TREND_S = 300;
const FIRST_ALARMS = 10, MOST_ALARMS = 1000;
const view = { section: "now", span: "Hour", shading: "Strength", listed: FIRST_ALARMS, status: null, overview: null, severe: [], cells: [] };

// Axes run on through a silence, by the data's time and not by any host's date.
const dataNowS = ({ epoch, epoch_age_s: ageS }, points) => (epoch ? seconds(epoch.time) + ageS : points.at(-1)?.time_s ?? 0);
// Everyday anomalies must not push the severe alarms off the strip, or off the charts.
const getSevere = () => get("alarms?limit=200&min_severity=warning");

function offerChoices(parent, names, key) {
  const buttons = names.map((name) => element("button", { type: "button", "aria-pressed": name === view[key] }, name));
  show(parent, ...buttons);
  parent.onclick = ({ target }) => {
    if (!names.includes(target.textContent)) return;
    view[key] = target.textContent;
    refresh();
  };
}

function lastWords(spanS) {
  const minutes = Math.round(spanS / 60);
  return `last ${minutes >= 1439 ? "24 h" : Math.abs(minutes - 60) <= 2 ? "hour" : duration(60 * minutes || spanS)}`;
}

function recentRange(points) {
  const endS = dataNowS(view.status, points);
  return [Math.max(endS - TREND_S, Math.min(points[0]?.time_s ?? endS, endS - SHORTEST_TREND_S)), endS];
}

function showBoard({ epoch, site }) {
  const { course: points = [], audience = [], day } = view.overview ?? {}, range = recentRange(points);
  const trend = { points, range, words: `the ${lastWords(range[1] - range[0])}` };
  const count = (status) => epoch.satellites.filter((each) => each.status === status).length;
  show(byId("board"),
    satellitesTile(epoch.satellites.filter(isUsed).map((each) => each.id), count("excluded") ? element("span", {}, "used, ", toned("excluded", `${count("excluded")} excluded`)) : `used of ${epoch.satellites.length} tracked`,
      "Tracked satellites are received. Used ones have passed every check, and excluded ones have failed one. The rest are unusable, mostly for being too low.", trend),
    strengthTile(epoch.reception?.bands ?? [], trend),
    antennaTile({ site, ...epoch }, trend),
    roversTile(view.status, { ...trend, points: audience }),
    day && availabilityRow(`Availability, ${lastWords(day.end_s - day.start_s)}`, day, view.severe));
}

// Returns null if the reader has chosen something else meanwhile.
async function getPast(isCurrent) {
  const hours = SPANS_H[view.span], [points, severe] = await Promise.all([get(`history?hours=${hours}`), getSevere()]), endS = dataNowS(view.status, points);
  return isCurrent() ? { points, severe, range: hours === 1 ? recentRange(points) : [endS - 3600 * hours, endS] } : null;
}

const askOverview = every(30, async () => {
  [view.overview, view.severe] = await Promise.all([get("overview"), getSevere()]);
  draw();
});

const askCells = every(300, async () => {
  view.cells = await get("reception");
  draw();
});

const askEvents = every(30, async () => {
  const [latest, severe] = await Promise.all([get(`alarms?limit=${view.listed}`), getSevere()]).catch((error) => {
    byId("events-panel").hidden = false;
    show(byId("events"), "The history cannot be read just now.");
    throw error;
  });
  const listed = [...latest, ...severe.filter((each) => !latest.some(({ id }) => id === each.id)).slice(0, FIRST_ALARMS)];
  byId("events-panel").hidden = !listed.length;
  byId("older").hidden = latest.length < view.listed || view.listed === MOST_ALARMS;
  show(byId("events"), ...listed.map((each) => incidentLine("a", { href: `#alarm/${each.id}` }, each)));
});

const askCharts = every(60, async (isCurrent) => {
  const past = await getPast(isCurrent);
  if (!past) return;
  await showCharts(byId("charts"), STATION_CHARTS, past.points, past.severe, past.range);
  if (!past.points.length) byId("charts").replaceChildren(aside("There are no measurements for this time."));
});

const askAntennaCharts = every(60, async (isCurrent) => {
  const [past, days] = await Promise.all([getPast(isCurrent), view.span === "Month" ? get("positions") : []]);
  if (!past) return;
  const daily = days.filter((day) => day.offset_enu_m && day.watched_s > 3600)
    .map((day) => ({ time_s: day.time_s + 43200, ...Object.fromEntries(AXES.map((axis, at) => [`${axis}_m`, day.offset_enu_m[at]])) }));
  const drawn = Promise.all([
    daily.length > 1
      ? showCharts(byId("antenna-chart"), [DAILY_CHART], daily, past.severe.filter((each) => each.kind === "antenna_moved"))
      : showCharts(byId("antenna-chart"), [ANTENNA_CHART], past.points, past.severe, past.range),
    showCharts(byId("neighbour-chart"), [NEIGHBOUR_CHART], withLimit(past.points, view.status.site), past.severe, past.range),
  ]);
  const heading = byId("antenna-chart").querySelector("header");
  if (heading) offerChoices(heading.querySelector(".choices") ?? heading.appendChild(element("span", { class: "choices" })), Object.keys(SPANS_H), "span");
  await drawn;
});

// `ask` gets a key that changes when something has happened that the past should show at once.
const SECTIONS = {
  now: {
    draw(status) {
      const satellites = status.epoch?.satellites ?? [];
      showOpen(status);
      byId("board").hidden = !status.epoch;
      if (status.epoch) showBoard(status);
      offerChoices(byId("shadings"), Object.keys(SHADINGS), "shading");
      byId("sky-panel").hidden = !showSky(byId("sky"), view.cells, SHADINGS[view.shading], satellites);
      byId("bars-panel").hidden = !satellites.length;
      byId("bars-panel").classList.toggle("wide", byId("sky-panel").hidden);
      showBars(satellites);
    },
    ask: (key) => [askOverview(key), askCells(view.status.state === "unmonitored")],
  },
  satellites: { draw: (status) => showSatellites(status.epoch?.satellites ?? []) },
  antenna: {
    draw({ site, epoch, neighbour_link: link }) {
      showFacts(byId("antenna-facts"), antennaFacts(site, epoch?.antenna));
      byId("neighbour-panel").hidden = !(link || epoch?.neighbour);
      showFacts(byId("neighbour-facts"), neighbourFacts(epoch?.neighbour, link));
    },
    ask: (key) => askAntennaCharts(key + view.span),
  },
  history: {
    draw: () => offerChoices(byId("spans"), Object.keys(SPANS_H), "span"),
    ask: (key) => [askEvents(key + view.listed), askCharts(key + view.span)],
  },
  rovers: {
    draw(status) {
      if (view.overview) showCaster(view.overview.caster, status.corrections);
      showRovers(status);
    },
    ask: askOverview,
  },
  system: { draw: showSystem },
};

function draw() {
  if (!view.status) return;
  if (!document.body.classList.contains("unanswered")) showStatusVerdict(view.status, view.section !== "now");
  SECTIONS[view.section].draw(view.status);
}

let visits = 0; // so that a section's charts are drawn afresh each time it is opened
function refresh() {
  const { status } = view;
  draw();
  if (status) SECTIONS[view.section].ask?.([visits, status.state, status.epochs_total > 1, ...status.alarms.map((each) => each.id)].join());
  askDetail(location.hash);
}

const askDetail = every(5, async (isCurrent) => {
  const address = location.hash, [, kind, name] = address.match(/^#(alarm|satellite)\/(\w+)$/) ?? [], dialog = byId("detail"), body = byId("detail-body");
  if (body.dataset.address !== address) {
    body.dataset.address = address;
    clearCharts(body);
    body.append(element("h2", { class: "title" }, "Loading…"));
  }
  if (!kind) return dialog.close();
  if (!dialog.open) dialog.showModal();
  const found = await get(`${kind}s/${name}`).catch((error) => ({ error }));
  if (!isCurrent()) return;
  if (found.error) return body.children.length > 1 || show(body.firstChild, sentence(`this cannot be shown: ${found.error.message}`));
  if (kind === "alarm") {
    show(body.firstChild, chip(found.severity), found.title);
    return showIncident(body, found);
  }
  const present = view.status?.epoch?.satellites.find((each) => each.id === name);
  show(body.firstChild, `${systemOf(name).name} ${name}: ${present ? remark(present) : "not tracked now"}`);
  if (body.children.length === 1) body.append(element("div", { class: "charts" }));
  return showCharts(body.lastChild, found.charts, found.points, []);
});

// The address names the section, or the alarm or satellite that is open above it. So each can be linked to, and Back works.
function navigate() {
  const wanted = location.hash.slice(1) || "now";
  if (Object.hasOwn(SECTIONS, wanted) && wanted !== view.section) {
    view.section = wanted;
    visits += 1;
    scrollTo(0, 0);
  }
  for (const each of document.querySelectorAll(".view")) each.hidden = each.dataset.view !== view.section;
  for (const each of document.querySelectorAll("nav a")) each.ariaCurrent = each.hash === `#${view.section}` ? "page" : null;
  refresh();
}

function answered(status) {
  view.status = status;
  document.title = `${status.station}: ${status.state}`;
  document.body.className = status.stale ? "stale" : "";
  show(byId("station"), status.station);
  show(byId("updated"), status.epoch && when(status.epoch.time));
  refresh();
}

function unanswered(how) {
  document.title = `${view.status?.station ?? "stationd"}: ${{ paused: "paused", late: "waiting", lost: "no answer" }[how]}`;
  document.body.className = "unanswered";
  if (how === "lost") showVerdict("critical", "stationd does not answer", "The daemon, its host or your connection is down. What is grey is old, and whether rovers are served is not known. This page keeps trying.");
  else showVerdict("unknown", "Waiting for stationd", "What is grey may be old.");
}

byId("older").onclick = () => {
  view.listed = Math.min(10 * view.listed, MOST_ALARMS);
  refresh();
};
byId("detail").querySelector(".close").onclick = () => byId("detail").close();
byId("detail").addEventListener("close", () => !byId("detail").open && location.hash.includes("/") && (location.hash = view.section));
addEventListener("hashchange", navigate);
navigate();
followStatus(answered, unanswered);
