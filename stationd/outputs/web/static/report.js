// The quality report of a recording.
const { site, timeline, quality, incidents } = DATA;
const STATE_COLOURS = { ok: "good", degraded: "teal", unmonitored: "grey", fault: "bad" };
const times = timeline.points.map((point) => point.time_s);
const PERIOD = [Math.min(timeline.first_s, ...times), Math.max(timeline.last_s, ...times) + timeline.point_step_s];
const epochs = Object.values(timeline.states).reduce((sum, each) => sum + each);
const percent = (ratio) => `${ratio > 0 && ratio < 0.001 ? "under 0.1" : fixed(Math.floor(1000 * ratio) / 10)} %`;

function showHeader() {
  const count = (severity) => incidents.filter((each) => each.severity === severity).length;
  const told = [count("critical") && counted(count("critical"), "critical alarm"), count("warning") && counted(count("warning"), "warning")].filter(Boolean).join(" and ");
  const sound = ((timeline.states.ok ?? 0) + (timeline.states.degraded ?? 0)) / epochs;
  const titles = [...new Set(incidents.filter((each) => each.severity !== "info").map((each) => each.title))];
  const [tone, state] = count("critical") ? ["critical", `✖ ${told}`] : count("warning") ? ["warning", `▲ ${told}`]
    : sound < 0.9 ? ["warning", "▲ No alarm, but not sound throughout"] : ["ok", "✔ No warning or critical alarm"];
  showBanner(tone, state, `The measurements were sound in ${percent(sound)} of ${epochs} epochs.`, titles.length ? `${titles.join("; ")}.` : "");
  document.title = `${byId("station").textContent = DATA.station === "station" ? site.marker ?? DATA.station : DATA.station}: quality report`;
  const unstated = "Not stated in the data";
  showFacts(byId("site"), [
    ["Marker", site.marker ?? unstated],
    ["Receiver", [site.receiver ?? unstated, site.firmware].filter(Boolean).join(", firmware ")],
    ["Antenna", site.antenna ?? unstated],
    ...coordinateFacts(site, DATA.antenna),
  ]);
  const gaps = timeline.longest_gaps.map((each) => `${duration(each.length_s)} from ${stamp(each.time_s)}`);
  showFacts(byId("period"), [
    ["From", `${stamp(timeline.first_s)} UTC`],
    ["To", `${stamp(timeline.last_s)} UTC`],
    ["Length", duration(Math.abs(timeline.last_s - timeline.first_s))],
    ["Interval", timeline.interval_s && `${+timeline.interval_s.toFixed(2)} s`],
    ["Epochs", `${epochs} of ${timeline.epochs_due}, which is ${percent(epochs / timeline.epochs_due)}`],
    ["Gaps", timeline.gaps ? `${timeline.gaps}. The longest: ${gaps.join("; ")}` : "None"],
    ["States", Object.entries(timeline.states).map(([name, each]) => `${name} in ${each}`).join(", ")],
    ["Satellites", `${Object.keys(timeline.satellites).length} were tracked`],
  ]);
}

// Neighbours with the same value become one stretch. A gap in the data stays empty.
function stretches(timesS, values, stepS) {
  const found = [];
  timesS.forEach((timeS, at) => {
    const last = found.at(-1), joins = last && timeS >= last.start && timeS - last.end < 1.5 * stepS;
    if (joins) last.end = timeS;
    if (joins && last.value === values[at]) last.end = timeS + stepS;
    else found.push({ start: timeS, end: timeS + stepS, value: values[at] });
  });
  return found;
}

// Each bar has a row, a start, an end, a colour and a label.
function showBands(node, rows, bars, rowHeight) {
  const least = (PERIOD[1] - PERIOD[0]) / 500; // so that a brief one can be seen
  return plot(node, () => ({
    range: PERIOD,
    traces: [{
      type: "bar", orientation: "h", y: bars.map((each) => each.row), base: bars.map((each) => axisTime(each.start)),
      x: bars.map((each) => 1000 * Math.max(each.end - each.start, least)), marker: { color: bars.map((each) => colour(each.colour)), line: { width: 0 } },
      hovertext: bars.map((each) => `${each.label}<br>from ${stamp(each.start)}, for ${duration(each.end - each.start)}`), hoverinfo: "text",
    }],
    layout: {
      height: 50 + rowHeight * rows.length, margin: { l: 40, r: 8, t: 6, b: 40 }, barmode: "overlay", bargap: 0.25, hovermode: "closest",
      yaxis: { type: "category", categoryarray: rows, range: [rows.length - 0.5, -0.5], dtick: 1, showgrid: false, tickfont: { size: Math.min(rowHeight - 2, 12) } },
    },
  }));
}

function showTimeline() {
  const states = stretches(times, timeline.points.map((point) => point.state), timeline.point_step_s)
    .map((each) => ({ ...each, row: "State", colour: STATE_COLOURS[each.value], label: each.value }));
  const alarms = incidents.map((each) => ({
    row: inert(each.title.split(":")[0]), start: seconds(each.time), end: each.end_time ? seconds(each.end_time) : PERIOD[1], colour: SEVERITY_COLOURS[each.severity], label: inert(each.title),
  }));
  showBands(byId("timeline"), ["State", ...new Set(alarms.map((each) => each.row))], [...states, ...alarms], 26);
  const worstFirst = [...incidents].sort((one, other) => SEVERITIES.indexOf(other.severity) - SEVERITIES.indexOf(one.severity));
  byId("events").append(...worstFirst.map((incident, at) => {
    const details = element("details", {}, incidentLine("summary", {}, incident));
    details.ontoggle = () => details.open && showIncident(details, incident);
    details.open = at === 0 && incident.severity !== "info";
    return details;
  }));
  if (!incidents.length) byId("events").append(element("p", {}, "There was no alarm in this period."));
}

function showTracks() {
  const kinds = { 1: ["grey", "unusable"], 2: ["good", "used"], 3: ["bad", "excluded"] };
  const bars = Object.entries(timeline.satellites).flatMap(([name, statuses]) =>
    stretches(timeline.columns_s, statuses, timeline.column_step_s).filter(({ value }) => kinds[value])
      .map((each) => ({ ...each, row: name, colour: kinds[each.value][0], label: `${name} ${kinds[each.value][1]}` })));
  showBands(byId("tracks"), Object.keys(timeline.satellites), bars.sort((one, other) => one.value - other.value), 11);
}

function showQuality() {
  showSky(byId("multipath-map"), quality.multipath, "multipath_m");
  showSky(byId("strength-map"), quality.strength, "cn0_dbhz");
  const oneBand = quality.signals.some((each) => each.one_band) ? " * From one band, so it includes some drift of the ionosphere." : "";
  show(byId("signals-note"), `Above ${quality.mask_deg}° elevation, for satellites with a known orbit. Signals have their RINEX names. Complete is the share of its satellites' epochs that have the signal.`
    + ` A gap is a loss of the signal, and a slip a break in its carrier. Multipath is the code's error as a root mean square; under 0.5 m is good, and it needs the signal's carrier.${oneBand}`);
  showTable(byId("signals"), ["Signal", "Satellites", "Observations", "Complete", "Gaps", "Slips", "C/N0, dB-Hz", "Multipath, m"], quality.signals.map((each) => [
    `${each.system} ${each.code}`, each.satellites, each.observations, percent(each.completeness_ratio), each.gaps, each.slips, fixed(each.cn0_dbhz), fixed(each.multipath_m, 2) + (each.one_band ? " *" : ""),
  ]));
  for (const key of ["satellite", "direction"]) {
    showTable(byId(`by-${key}`), ["", "Epochs", "Excluded", "Residual, m", "C/N0, dB-Hz"],
      quality[key].map((each) => [each.name, each.epochs, percent(each.excluded_ratio), fixed(each.residual_m, 2), fixed(each.cn0_dbhz)]));
  }
}

showHeader();
showQuality();
showTimeline();
showCharts(byId("charts"), [{ ...ANTENNA_CHART, leastSpan: 1 }, ...STATION_CHARTS], timeline.points, incidents.filter((each) => each.severity !== "info"), PERIOD);
showTracks();
