// Availability, beside the strip that shows the state and the alarms along a period.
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

// `laneOf` names an alarm's lane. Without it, all share one.
function availabilityRow(title, period, incidents, laneOf = () => "") {
  const { start_s: first, end_s: last, available_ratio: ratio, unavailable_s: lostS } = period, share = (timeS) => (100 * (timeS - first)) / (last - first || 1);
  const stretch = (tag, kind, words, startS, endS, attributes) => {
    const [left, right] = [Math.max(share(startS), 0), Math.min(share(endS), 100)];
    const style = `left:min(${fixed(left, 3)}%,100% - ${tag === "a" ? 6 : 3}px);width:${fixed(Math.max(right - left, 0), 3)}%`;
    return element(tag, { class: `stretch ${kind}`, style, title: `${words}, from ${stamp(startS)} for ${duration(endS - startS)}`, ...attributes });
  };
  const alarms = incidents.filter((each) => each.severity !== "info")
    .map((each) => ({ ...each, startS: seconds(each.time), endS: each.end_time ? seconds(each.end_time) : Math.max(last, seconds(each.time)) }))
    .filter((each) => each.endS >= first && (each.startS <= last || !each.end_time));
  const lane = (name) => [name && element("p", { class: "lane-name" }, name), element("div", { class: "lane" }, ...alarms.filter((each) => laneOf(each) === name)
    .map((each) => stretch("a", each.severity, each.title, each.startS, each.endS, { href: `#alarm/${each.id}` })))];
  const states = period.stretches.filter((each) => each.end_s > first);
  const gaps = states.length && (states[0].start_s > first || states.at(-1).end_s < last - 1 || states.some((each, at) => at && each.start_s > states[at - 1].end_s));
  return element("div", { class: "day", id: "availability" },
    element("header", {}, element("h2", {}, title),
      explained(`The share of the time in which the station was ok or degraded, and so fit to serve rovers. Time without data counts against it. The strip shows the worst state of each moment, with the alarms below it. ${STATES_NOTE}`)),
    figure(ratio == null ? "–" : percent(ratio), lostS ? `${duration(lostS)} lost` : ""),
    aside(`${alarmCounts(alarms) || "No warning or critical alarm"} in that time`),
    element("div", { class: "course" },
      element("div", { class: "lane states" }, ...states.map((each) => stretch("i", each.state, each.state, each.start_s, each.end_s))),
      ...[...new Set(alarms.map(laneOf))].flatMap(lane),
      ticks([first, last], innerWidth < 760 ? 5 : 12),
      element("p", { class: "key" },
        ...STATES.filter((state) => states.some((each) => each.state === state)).map((state) => swatch(state, state)),
        gaps && swatch("no-data", "no data"),
        ...[["warning", "warning"], ["critical", "critical alarm"]].filter(([severity]) => alarms.some((each) => each.severity === severity)).map((each) => swatch(...each)))));
}
