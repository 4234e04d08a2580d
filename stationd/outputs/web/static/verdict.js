// The top of the live page: can the station be trusted, are rovers served, and what is open?
const MOST_ALARM_ROWS = 4;

// What is wrong outside the checks. Some of these become alarms if they last.
function problems(status) {
  const pushes = status.alarms.some((each) => each.kind === "corrections_failing") ? [] : status.corrections?.pushes ?? [];
  return [
    ...pushes.filter((each) => each.problem).map((each) => `The push to ${each.name} fails: ${each.problem}`),
    status.storage_problem && `The disk fails: ${status.storage_problem}`,
    status.link.ephemeris_problem && `The source of orbits fails: ${status.link.ephemeris_problem}`,
    ...status.link.notes.filter((each) => each.warning).map((each) => each.text),
    ...status.destinations.filter((each) => each.problem).map((each) => `Alarms do not reach ${each.name}: ${each.problem}`),
    ...Object.entries(status.output_problems).map(([part, problem]) => `The ${part} fails: ${problem}`),
  ].filter(Boolean);
}

function headline(status) {
  const open = alarmCounts(status.alarms), troubles = problems(status).length;
  if (status.state === "fault") return ["critical", "The station cannot be trusted"];
  if (status.state === "unmonitored") return ["critical", "The station cannot be checked"];
  if (open) return [severestFirst(status.alarms)[0].severity, `Working, with ${open}`];
  return troubles ? ["warning", `Working, with ${counted(troubles, "problem")}`] : ["ok", "The station is healthy"];
}

function servingWords({ corrections, stale }) {
  if (!corrections) return "";
  if (stale) return "Rovers get no corrections.";
  if (corrections.withheld_reason) return "Rovers get no corrections until this is over.";
  return corrections.pushes.some((each) => each.problem) ? "Corrections do not reach every caster." : "Corrections are being served.";
}

// `elsewhere`: the section with the open alarms is not the one on show.
function showStatusVerdict(status, elsewhere) {
  const [tone, words] = headline(status), repeated = !elsewhere && status.alarms.some((each) => each.summary === status.reason);
  const old = status.stale && status.epoch && `The grey measurements are ${duration(status.epoch_age_s)} old.`;
  showVerdict(tone, words, chip(status.state), " ", joined([!repeated && sentence(status.reason), servingWords(status), old], " "),
    (alarmCounts(status.alarms) || problems(status).length) && elsewhere && element("a", { href: "#now" }, "See what is open"));
}

// The cause of the state comes first, or else the newest of the severest. It is unfolded, and the others take a line each.
function showOpen(status) {
  const isCause = (each) => each.summary === status.reason || (status.stale && each.kind === "receiver_silent");
  const alarms = severestFirst([...status.alarms].reverse()).sort((one, other) => isCause(other) - isCause(one));
  const rows = alarms.filter((each) => each.severity !== "info" || isCause(each)).slice(0, MOST_ALARM_ROWS), others = alarms.slice(rows.length);
  const silences = status.silences.map((each) => `${each.kind ?? "every kind"} for another ${duration(each.left_s)}`);
  const notice = (tone, ...text) => element("p", { class: `notice ${tone}` }, ...text), aboutNeighbour = neighbourProblem(status.epoch?.neighbour, status.neighbour_link);
  show(byId("open"),
    ...rows.map((each, at) => alarmRow(each, at, status.epoch?.time ?? "")),
    ...problems(status).map((each) => notice("warning", withCommands(sentence(each)))),
    silences.length && notice("warning", `Notifications are silenced: ${silences.join(", ")}.`),
    others.length && notice(others[0].severity, others[0].severity === "info" ? "Noted, with nothing to do: " : "Also open: ",
      ...others.flatMap((each, at) => [at ? ", " : "", element("a", { href: `#alarm/${each.id}` }, each.title)])),
    aboutNeighbour && notice("info", sentence(`Neighbour: ${aboutNeighbour}`)));
}

function alarmRow(alarm, at, now) {
  const began = stamp(Math.round(seconds(alarm.time)), 16), today = began.slice(0, 10) === now.slice(0, 10);
  return element("details", { class: `alarm ${alarm.severity}`, "data-key": `${at} ${alarm.id}`, ...(at ? {} : { open: "" }) },
    element("summary", {}, chip(alarm.severity), element("b", {}, alarm.title), element("span", { class: "aside" }, `since ${today ? began.slice(11) : began}`)),
    element("p", {}, withCommands(`${sentence(alarm.summary)} ${sentence(alarm.action)}`)),
    element("p", {}, element("b", {}, "What to do: "), withCommands(`${alarm.advice} `), element("a", { href: `#alarm/${alarm.id}` }, "See the evidence")));
}
