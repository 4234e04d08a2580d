// The live page: it asks the daemon each second for the present, and less often for the past.
const SPANS_H = { Hour: 1, Day: 24, Month: 720 };
const SHADINGS = {
  Strength: ["cn0_dbhz", "the usual signal strength in each direction. Dark patches away from the horizon are obstructions"],
  Reflections: ["scatter_ratio", "how much the ranges scatter in each direction. Dark patches point at reflectors"],
};
const PAST_PERIOD_S = 30, DETAIL_PERIOD_S = 5;
const view = { span: "Hour", shading: "Strength", status: null, cells: [], pastKey: null, pastDueS: 0, detailDueS: 0 };
const nowS = () => performance.now() / 1000;

async function get(path) {
  const answer = await fetch(`api/v1/${path}`, { signal: AbortSignal.timeout(path === "status" ? 4000 : 30000) });
  if (!answer.ok) throw new Error((await answer.text()).trim());
  return answer.json();
}

function offerChoices(id, names, key, changed) {
  byId(id).replaceChildren(...names.map((name) => {
    const button = element("button", { type: "button", "aria-pressed": name === view[key] }, name);
    button.onclick = () => {
      view[key] = name;
      for (const each of byId(id).children) each.setAttribute("aria-pressed", each === button);
      changed();
    };
    return button;
  }));
}

function showPresent() {
  const { status } = view, satellites = status.epoch?.satellites ?? [], [field, meaning] = SHADINGS[view.shading];
  document.title = `${status.station}: ${status.state}`;
  document.body.classList.toggle("stale", status.stale);
  show(byId("station"), status.station);
  show(byId("updated"), status.epoch && `Last measurement ${when(status.epoch.time)}`);
  showVerdict(status);
  showBars(satellites);
  showAntenna(status);
  show(byId("sky-note"), `The centre is overhead, and the rim is the horizon. The shading fills in over a day, and shows ${meaning}.`);
  showSky(byId("sky"), view.cells, field, satellites);
  showSatellites(satellites);
  showOutputs(status);
}

async function showEvents() {
  try {
    // Everyday anomalies must not push the grave alarms off the list, or off the charts.
    const [latest, grave] = await Promise.all([get("alarms?limit=20"), get("alarms?limit=200&min_severity=warning")]);
    const listed = [...latest, ...grave.filter((each) => !latest.some(({ id }) => id === each.id)).slice(0, 30)];
    show(byId("events"), ...(listed.length ? listed.map((each) => incidentLine("a", { href: `#alarm/${each.id}` }, each)) : ["There has been no alarm."]));
    return grave;
  } catch {
    show(byId("events"), "The history cannot be read just now.");
    return [];
  }
}

async function showPast() {
  const span = view.span, hours = SPANS_H[span];
  const [points, incidents, days, cells] = await Promise.all([get(`history?hours=${hours}`), showEvents(), span === "Month" ? get("positions") : [], get("reception")]);
  if (span !== view.span) return;
  view.cells = cells;
  // The axis runs on through a silence, by the data's time and not by any host's date.
  const endS = view.status?.epoch ? seconds(view.status.epoch.time) + view.status.epoch_age_s : points.at(-1)?.time_s ?? 0;
  const range = [span === "Hour" ? Math.max(endS - 3600, Math.min((points[0]?.time_s ?? 0) - 5, endS - 300)) : endS - 3600 * hours, endS];
  const daily = days.filter((day) => day.offset_enu_m && day.watched_s > 3600)
    .map((day) => ({ time_s: day.time_s + 43200, ...Object.fromEntries(AXES.map((axis, at) => [`${axis}_m`, day.offset_enu_m[at]])) }));
  const dailyChart = { title: "The antenna, day by day", unit: "m", note: "Each day's own estimate against the coordinates, for as long as there are any.", lines: axisLines("") };
  await Promise.all([
    daily.length > 1
      ? showCharts(byId("antenna-chart"), [dailyChart], daily, incidents.filter((each) => each.kind === "antenna_moved"))
      : showCharts(byId("antenna-chart"), [{ ...ANTENNA_CHART, note: `The running estimate over the last ${span.toLowerCase()}.`, leastSpan: 1 }], points, incidents, range),
    showCharts(byId("charts"), STATION_CHARTS, points, incidents, range),
  ]);
}

// The address says which alarm or satellite is open, so that it can be linked to, and Back closes it.
async function showDetail() {
  const address = location.hash, [, kind, name] = address.match(/^#(alarm|satellite)\/(\w+)$/) ?? [], dialog = byId("detail"), body = byId("detail-body");
  if (body.dataset.address !== address) {
    body.dataset.address = address;
    clearCharts(body);
    body.append(element("h2", {}, "Loading…"));
  }
  if (!kind) return dialog.close();
  if (!dialog.open) dialog.showModal();
  const found = await get(`${kind}s/${name}`).catch((error) => ({ error }));
  if (location.hash !== address) return;
  if (found.error) return body.children.length > 1 || show(body.firstChild, sentence(`this cannot be shown: ${found.error.message}`));
  if (kind === "alarm") {
    show(body.firstChild, chip(found.severity), found.title);
    return showIncident(body, found);
  }
  const present = view.status?.epoch?.satellites.find((each) => each.id === name);
  show(body.firstChild, `${name}: ${present ? remark(present) : "not tracked now"}`);
  if (body.children.length === 1) body.append(element("div", { class: "charts" }));
  return showCharts(body.lastChild, found.charts, found.points, []);
}

async function refresh() {
  const status = await get("status").catch(() => null);
  setTimeout(refresh, 1000);
  if (!status) {
    document.body.classList.add("stale");
    return showUnreachable();
  }
  view.status = status;
  showPresent();
  if (document.hidden) return;
  const pastKey = [status.epochs_total > 1, ...status.alarms.map((each) => each.id)].join();
  if (pastKey !== view.pastKey || nowS() > view.pastDueS) {
    Object.assign(view, { pastKey, pastDueS: nowS() + PAST_PERIOD_S });
    showPast().catch(() => (view.pastDueS = 0));
  }
  if (nowS() > view.detailDueS) {
    view.detailDueS = nowS() + DETAIL_PERIOD_S;
    showDetail();
  }
}

offerChoices("spans", Object.keys(SPANS_H), "span", showPast);
offerChoices("shadings", Object.keys(SHADINGS), "shading", () => view.status && showPresent());
addEventListener("hashchange", showDetail);
// "#top" and "#" would scroll the page; an address that names nothing does not.
byId("detail").addEventListener("close", () => location.hash.includes("/") && (location.hash = "closed"));
refresh();
