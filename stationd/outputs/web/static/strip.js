// Availability, beside the strip that shows the state and the alarms along a period.
const MOST_LANES = 3;
const TICK_STEPS_S = [60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, ...[1, 2, 7, 14, 61, 183].map((days) => 86400 * days)];

function ticks([first, last], most) {
  const step = TICK_STEPS_S.find((each) => (last - first) / each <= most) ?? (last - first) / most, found = [];
  const label = (timeS) => (timeS % 86400 ? stamp(timeS, 16).slice(11) : new Date(1000 * timeS).toUTCString().slice(5, 11).replace(/^0/, ""));
  // The last label needs room to its right.
  for (let timeS = Math.ceil(first / step) * step; timeS < last - (0.6 * (last - first)) / most; timeS += step) {
    found.push(element("span", { style: `left:${(100 * (timeS - first)) / (last - first)}%` }, label(timeS)));
  }
  return element("div", { class: "ticks" }, ...found);
}

// Alarms that were open together take lanes of their own, so that none hides another.
function packed(alarms) {
  const lanes = [];
  for (const alarm of [...alarms].sort((one, other) => one.startS - other.startS)) {
    const free = lanes.find((lane) => lane.at(-1).endS < alarm.startS) ?? lanes[MOST_LANES - 1];
    if (free) free.push(alarm);
    else lanes.push([alarm]);
  }
  return lanes;
}

// `groupOf` gives the name under which an alarm is shown, if any.
function availabilityRow(title, period, incidents, groupOf = () => "") {
  const { start_s: first, end_s: last, available_ratio: ratio, unavailable_s: lostS } = period, share = (timeS) => (100 * (timeS - first)) / (last - first || 1);
  const stretch = (tag, kind, words, startS, endS, attributes) => {
    const [left, right] = [Math.max(share(startS), 0), Math.min(share(endS), 100)];
    const style = `left:min(${fixed(left, 3)}%,100% - ${tag === "a" ? 6 : 3}px);width:${fixed(Math.max(right - left, 0), 3)}%`;
    return element(tag, { class: `stretch ${kind}`, style, title: `${words}, from ${stamp(startS)} for ${duration(endS - startS)}`, ...attributes });
  };
  const alarms = incidents.filter((each) => each.severity !== "info")
    .map((each) => ({ ...each, startS: seconds(each.time), endS: each.end_time ? seconds(each.end_time) : Math.max(last, seconds(each.time)) }))
    .filter((each) => each.endS >= first && (each.startS <= last || !each.end_time));
  const mark = (alarm) => stretch("a", alarm.severity, alarm.title, alarm.startS, alarm.endS, { href: `#alarm/${alarm.id}` });
  const group = (name) => [
    name && element("p", { class: "lane-name" }, name),
    ...packed(alarms.filter((each) => groupOf(each) === name)).map((lane) => element("div", { class: "lane" }, ...lane.map(mark))),
  ];
  const states = period.stretches.filter((each) => each.end_s > first);
  const gaps = states.length && (states[0].start_s > first || states.at(-1).end_s < last - 1 || states.some((each, at) => at && each.start_s > states[at - 1].end_s));
  return element("div", { class: "day", id: "availability" },
    element("header", {}, element("h2", {}, title),
      explained(`The share of the time in which the station was ok or degraded, and so fit to serve rovers. Time without data counts against it. The strip shows the worst state of each moment, with the alarms below it. ${STATES_NOTE}`)),
    figure(ratio == null ? "–" : percent(ratio), lostS ? `${duration(lostS)} lost` : ""),
    aside(`${alarmCounts(alarms) || "No warning or critical alarm"} in that time`),
    element("div", { class: "course" },
      element("div", { class: "lane states" }, ...states.map((each) => stretch("i", each.state, each.state, each.start_s, each.end_s))),
      ...[...new Set(alarms.map(groupOf))].flatMap(group),
      ticks([first, last], innerWidth < 760 ? 5 : 12),
      element("p", { class: "key" },
        ...STATES.filter((state) => states.some((each) => each.state === state)).map((state) => swatch(state, state)),
        gaps && swatch("no-data", "no data"),
        ...[["warning", "warning"], ["critical", "critical alarm"]].filter(([severity]) => alarms.some((each) => each.severity === severity)).map((each) => swatch(...each)))));
}
