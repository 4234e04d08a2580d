// One alarm's story, and its line in a list.
function peakWords({ name, value, unit }) {
  return `${name} ${fixed(value, unit ? (Math.abs(value) < 10 ? 2 : 1) : 0)} ${unit}`.trim();
}

function incidentLine(tag, attributes, incident) {
  const lasted = incident.status === "firing" ? "not ended" : `lasted ${duration(incident.duration_s ?? 0)}`;
  const details = [when(incident.time), lasted, incident.peak && `peak ${peakWords(incident.peak)}`].filter(Boolean).join(" · ");
  return element(tag, { class: "event", ...attributes }, chip(incident.severity), element("b", {}, incident.title), element("div", { class: "faint" }, details));
}

function showIncident(parent, incident) {
  const { peak, rovers, ruled_out: ruledOut } = incident;
  if (!parent.querySelector(".facts")) parent.append(element("table", { class: "facts" }), element("div", { class: "charts" }));
  showFacts(parent.querySelector(".facts"), [
    ["What happened", sentence(incident.summary)],
    ["Began", when(incident.time)],
    ["Lasted", incident.status === "firing" ? "It has not ended." : `${duration(incident.duration_s ?? 0)}, until ${when(incident.end_time)}`],
    ["Peak", peak && sentence(`${peakWords(peak)}, at ${when(peak.time)}`)],
    ["What was done", incident.action && sentence(incident.action)],
    ["Rovers", rovers?.summary],
    ["Ruled out", ruledOut.length && element("ul", {}, ...ruledOut.map((each) => element("li", {}, sentence(each))))],
    ["How it ended", incident.ending && sentence(incident.ending)],
    ["What to do", incident.advice && withCommands(incident.advice)],
    ["Kind and id", `${incident.kind}, ${incident.id}`],
  ]);
  return showCharts(parent.querySelector(".charts"), incident.charts, incident.evidence, [incident]);
}
