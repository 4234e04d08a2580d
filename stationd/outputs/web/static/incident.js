// One alarm's story, and its line in a list.
function peakWords({ name, value, unit }) {
  return `${name} ${fixed(value, unit ? (Math.abs(value) < 10 ? 2 : 1) : 0).replace("-", "−")} ${unit}`.trim();
}

function incidentLine(tag, attributes, incident) {
  const lasted = incident.status === "firing" ? "still open" : `lasted ${duration(incident.duration_s ?? 0)}`;
  const details = [when(incident.time), lasted, incident.peak && `peak ${peakWords(incident.peak)}`].filter(Boolean);
  return element(tag, { class: "event", ...attributes }, chip(incident.severity), element("b", {}, incident.title), element("span", { class: "aside" }, ...details.map((each) => element("span", {}, each))));
}

function showIncident(parent, incident) {
  const { peak, rovers, ruled_out: ruledOut } = incident;
  if (!parent.querySelector(".facts")) parent.append(element("table", { class: "facts" }), element("div", { class: "charts" }));
  showFacts(parent.querySelector(".facts"), [
    ["What happened", sentence(incident.summary)],
    ["What to do", incident.advice && withCommands(incident.advice)],
    ["Began", when(incident.time)],
    ["Lasted", incident.status === "firing" ? "It is still open." : `${duration(incident.duration_s ?? 0)}, until ${when(incident.end_time)}`],
    ["Peak", peak && sentence(`${peakWords(peak)}, at ${when(peak.time)}`)],
    ["What stationd did", incident.action && sentence(incident.action)],
    ["What rovers got", rovers?.summary],
    ["Causes ruled out", ruledOut.length && element("ul", {}, ...ruledOut.map((each) => element("li", {}, sentence(each))))],
    ["How it ended", incident.ending && sentence(incident.ending)],
    ["Kind and id", withCommands(`\`${incident.kind}\` \`${incident.id}\``)],
  ]);
  return showCharts(parent.querySelector(".charts"), incident.charts, incident.evidence, [incident]);
}
