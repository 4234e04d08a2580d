// The first screen: is the station good, are rovers served, and what is open?
const MOST_ALARM_CARDS = 6;
const RECENT_REFUSAL_S = 300;

// What is wrong outside the checks. Some of these become alarms if they last.
function problems(status) {
  const pushes = status.alarms.some((each) => each.kind === "corrections_failing") ? [] : status.corrections?.pushes ?? [];
  return [
    ...pushes.filter((each) => each.problem).map((each) => `The push to ${each.name} fails: ${each.problem}`),
    status.storage_problem && `Storage: ${status.storage_problem}`,
    status.link.ephemeris_problem && `The ephemeris source fails: ${status.link.ephemeris_problem}`,
    ...status.destinations.filter((each) => each.problem).map((each) => `Alarms do not reach ${each.name}: ${each.problem}`),
    ...Object.entries(status.output_problems).map(([part, problem]) => `The ${part} fails: ${problem}`),
  ].filter(Boolean);
}

function showVerdict(status) {
  const grave = status.alarms.filter((each) => each.severity !== "info"), troubles = problems(status);
  const reason = sentence(status.reason), repeated = status.alarms.some((each) => each.summary === status.reason);
  if (status.state === "fault") showBanner("critical", "✖ FAULT", "The station cannot be trusted.", repeated ? "" : reason);
  else if (status.state === "unmonitored") showBanner("critical", "? UNMONITORED", "Nothing can be checked, so nothing is vouched for.", repeated ? "" : reason);
  else {
    const word = status.state === "ok" ? "OK" : "DEGRADED";
    const meaning = status.state === "ok" ? "The measurements are sound" : "The measurements are sound once the bad ones are left out";
    if (grave.length) showBanner("warning", `▲ ${word}, ${counted(grave.length, grave.some((each) => each.severity === "critical") ? "alarm" : "warning")} open`, `${meaning}.`, reason);
    else if (troubles.length) showBanner("warning", `▲ ${word}, but an output fails`, `${meaning}.`, reason);
    else showBanner("ok", `✔ ${word}`, `${meaning}, and nothing needs your attention.`, reason);
  }
  showLine("rovers", ...roverWords(status));
  const silences = status.silences.map((each) => `${each.kind ?? "every kind"} for another ${duration(each.left_s)}`);
  showLine("silence", "warning", silences.length && `Notifications are silenced: ${silences.join(", ")}.`);
  showLine("stale", "", status.stale && status.epoch && `STALE: the last measurement came ${duration(status.epoch_age_s)} ago. The grey parts below are that old.`);
  grave.sort((one, other) => SEVERITIES.indexOf(other.severity) - SEVERITIES.indexOf(one.severity));
  const lesser = [...grave.slice(MOST_ALARM_CARDS), ...status.alarms.filter((each) => each.severity === "info")];
  show(byId("alarms"), ...grave.slice(0, MOST_ALARM_CARDS).map(alarmCard), lesser.length && element("p", { class: "line info" },
    grave.length > MOST_ALARM_CARDS ? "Also open: " : "Noted, with nothing to do: ",
    ...lesser.flatMap((each, at) => [at ? ", " : "", element("a", { href: `#alarm/${each.id}` }, each.title)])));
  show(byId("problems"), ...troubles.map((each) => element("p", { class: "line warning" }, sentence(each))));
}

function showUnreachable() {
  showBanner("critical", "? UNMONITORED", "stationd does not answer.", "The daemon, its host or your connection is down. This page keeps trying.");
  showLine("rovers", "info", "Whether rovers are served is not known.");
  showLine("stale", "", "STALE: all that is shown below is old.");
}

function showLine(id, tone, text) {
  Object.assign(byId(id), { hidden: !text, className: `line ${tone}` });
  show(byId(id), text);
}

function roverWords({ corrections, stale }) {
  if (!corrections) return ["info", "stationd serves no rovers here: it only watches."];
  if (stale) return ["critical", "Rovers get no corrections, as no observations arrive."];
  if (corrections.withheld_reason) return ["critical", "Rovers get no corrections: they are withheld until the station is sound."];
  const { clients, pushes } = corrections, taking = pushes.filter((each) => each.connected).length;
  // What is no request at all mostly comes from port scanners, and stays further down.
  const refused = new Set(corrections.refusals.filter((each) => each.age_s < RECENT_REFUSAL_S && each.reason !== "bad_request").map((each) => each.address)).size;
  const audience = [`${counted(clients, "rover")} connected`, refused && `${refused} lately refused (see “Receiver and outputs”)`, pushes.length && `${taking} of ${counted(pushes.length, "caster")} taking them`].filter(Boolean).join(", ");
  if (pushes.some((each) => each.problem)) return ["warning", `Corrections do not reach every rover: ${audience}.`];
  return ["ok", `Corrections are being served: ${audience}.`];
}

function alarmCard(alarm) {
  return element("div", { class: `alarm ${alarm.severity}` },
    element("div", { class: "heading" }, element("span", {}, chip(alarm.severity), element("b", {}, alarm.title)), element("span", { class: "faint note" }, `since ${when(alarm.time)}`)),
    element("p", {}, `${sentence(alarm.summary)} ${sentence(alarm.action)}`),
    element("p", {}, element("b", {}, "What to do: "), withCommands(`${alarm.advice} `), element("a", { href: `#alarm/${alarm.id}` }, "See the evidence")));
}
