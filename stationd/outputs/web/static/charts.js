// Charts over time, drawn by Plotly. It reads markup in labels, so only our own words are given to it.
const LINE_STYLES = [["first", "solid"], ["second", "dot"], ["third", "dashdot"], ["grey", "solid"]];
// Fields that have a colour of their own everywhere.
const FIELD_STYLES = {
  tracked: ["grey", "solid"], used: ["first", "solid"], excluded: ["bad", "solid"],
  ...Object.fromEntries(SYSTEMS.map((each) => [each.usedField, [each.colour, "solid"]])),
};
const CHART_HEIGHT = 200;
const axisTime = (timeS) => stamp(timeS, 23);
const inert = (text) => text.replace(/[<>&]/g, " ");
const axisLines = (prefix) => Object.fromEntries(AXES.map((axis) => [`${prefix}${axis}_m`, axis]));

const STATION_CHARTS = [
  { title: "Satellites", unit: "count", note: "Tracked ones are received, used ones have passed the checks, and excluded ones have failed them.", lines: { tracked: "tracked", used: "used", excluded: "excluded" } },
  { title: "Satellites used, by constellation", unit: "count", note: "The counts are stacked. Each grows and shrinks as satellites rise and set.", stacked: true, lines: Object.fromEntries(SYSTEMS.map((each) => [each.usedField, each.name])) },
  { title: "Loss of signal strength by band", unit: "dB", note: "How far the typical signal is below what is usual at this site. 3 dB is half the power. Snow, water in the cable and a failing amplifier show here.", lines: Object.fromEntries(BANDS.map((band) => [lossField(band), band])), leastSpan: 8 },
  { title: "Mean signal strength", unit: "dB-Hz", note: "The C/N0 of the used satellites. Jamming, snow or a wet connector lowers it.", lines: { cn0_dbhz: "C/N0" }, leastSpan: 8 },
  { title: "Disagreement among the satellites", unit: "statistic", note: "It grows as the satellites' errors grow beyond their usual size. Above the threshold, some satellite is wrong.", lines: { statistic: "statistic" }, limits: { threshold: "threshold" }, logarithmic: true },
  { title: "Each epoch's own position", unit: "m", note: "How far from the coordinates a plain receiver would put the antenna. It scatters by metres on a healthy day.", lines: axisLines("") },
  { title: "Common loss of signal strength", unit: "dB", note: "How far the typical satellite has suddenly fallen below its own recent level. 6 dB counts as jamming.", lines: { cn0_drop_db: "loss" }, leastSpan: 8 },
  { title: "Protection levels", unit: "m", note: "The largest error that a plain receiver's position could have here without a satellite being caught. It does not describe an RTK rover.", lines: { horizontal_protection_m: "horizontal", vertical_protection_m: "vertical" } },
];

// A report carries the library packed. The live page fetches it from the daemon, after its first screen.
let libraryLoaded = null;
function library() {
  libraryLoaded ??= (async () => {
    const packed = byId("library").textContent, script = element("script");
    if (packed) {
      const bytes = Uint8Array.from(atob(packed), (each) => each.charCodeAt(0));
      script.text = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
      return document.head.append(script);
    }
    await new Promise((onload, onerror) => document.head.append(Object.assign(script, { src: byId("library").dataset.address, onload, onerror })));
  })().catch((error) => {
    libraryLoaded = null;
    throw error;
  });
  return libraryLoaded;
}

// `describe` gives the traces and the layout. It is asked again when the colour scheme changes.
async function plot(node, describe) {
  node.classList.add("plot");
  node.describe = describe;
  node.style.minHeight = `${CHART_HEIGHT}px`;
  await library();
  if (!node.offsetWidth) return; // it is gone, or its section is closed
  const { traces, layout, range } = describe(), touch = matchMedia("(pointer: coarse)").matches;
  const axis = { gridcolor: colour("line"), zerolinecolor: colour("grey"), linecolor: colour("line"), automargin: true };
  node.style.height = `${layout.height ?? CHART_HEIGHT}px`;
  node.style.minHeight = "";
  await Plotly.react(node, traces, {
    margin: { l: 48, r: 8, t: 24, b: 36 }, paper_bgcolor: "transparent", plot_bgcolor: "transparent",
    font: { color: colour("faint"), family: "system-ui, sans-serif", size: 11 },
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("ink") } }, hovermode: "x unified",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, dragmode: touch ? false : "zoom",
    uirevision: range ? Math.round(Math.log2(range[1] - range[0])) + 1000 : 1,
    ...layout,
    xaxis: { ...axis, type: "date", hoverformat: "%Y-%m-%d %H:%M:%S UTC", range: range?.map(axisTime), tickangle: 0, tickformatstops: [
      { dtickrange: [null, 59999], value: "%H:%M:%S\n%e %b %Y" }, { dtickrange: [60000, 86399999], value: "%H:%M\n%e %b %Y" }, { dtickrange: [86400000, null], value: "%e %b\n%Y" },
    ], ...layout.xaxis },
    yaxis: { ...axis, fixedrange: true, ...layout.yaxis },
  }, { displayModeBar: false, responsive: true, showTips: false });
  // The window may have changed while its section was closed.
  if (node.offsetWidth && Math.abs(node.querySelector(".main-svg").clientWidth - node.offsetWidth) > 1) await Plotly.Plots.resize(node);
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const node of document.querySelectorAll(".plot")) plot(node, node.describe);
});

// A line is broken where data is missing: at a step that is far longer than those beside it.
function withBreaks(points) {
  const step = (at) => (points[at] && points[at - 1] ? points[at].time_s - points[at - 1].time_s : 0);
  return points.flatMap((point, at) => {
    const beside = Math.max(step(at - 2), step(at - 1), step(at + 1), step(at + 2));
    return step(at) < 0 || (beside && step(at) > Math.max(4 * beside, 10)) ? [{ time_s: points[at - 1].time_s + 0.001 }, { time_s: point.time_s - 0.001 }, point] : [point];
  });
}

// Each incident as a shaded stretch, and as a mark that names it on hover.
function alarmMarks(incidents, [first, last]) {
  const spans = incidents.map((each) => ({ each, start: seconds(each.time), end: each.end_time ? seconds(each.end_time) : last }))
    .filter(({ start, end }) => end >= first && start <= last);
  const tone = ({ each }) => colour(TONE_COLOURS[each.severity]);
  return {
    shapes: spans.map((span) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: axisTime(Math.max(span.start, first)), x1: axisTime(Math.min(span.end, last)),
      fillcolor: tone(span), opacity: 0.16, line: { width: 1, color: tone(span) },
    })),
    trace: {
      x: spans.map(({ start }) => axisTime(Math.max(start, first))), y: spans.map(() => 0.97), yaxis: "y2", mode: "markers", showlegend: false, cliponaxis: false,
      text: spans.map(({ each }) => inert(each.title)), hovertemplate: "%{text}<extra></extra>", marker: { symbol: "triangle-down", size: 9, color: spans.map(tone) },
    },
  };
}

function describeChart(chart, points, incidents, range, height) {
  const broken = withBreaks(points), x = broken.map((point) => axisTime(point.time_s));
  const trace = (key, name, line, sign = 1) => ({
    x, y: broken.map((point) => (point[key] == null ? null : sign * point[key])), name, line, showlegend: sign > 0, marker: { size: 4 },
    mode: points.length < 40 && line.dash !== "dash" ? "lines+markers" : "lines",
    ...(sign > 0 ? { hovertemplate: `%{y:.3~f}${["m", "dB", "dB-Hz", "degrees"].includes(chart.unit) ? ` ${chart.unit}` : ""}` } : { hoverinfo: "skip" }),
  });
  const present = (fields) => Object.entries(fields ?? {}).filter(([key]) => points.some((point) => point[key] != null));
  const curves = present(chart.lines).map(([key, name], at) => {
    const [tint, dash] = FIELD_STYLES[key] ?? LINE_STYLES[at % LINE_STYLES.length];
    const curve = trace(key, name, { color: colour(tint), dash, width: points.length > 600 ? 1.1 : 1.6 });
    return chart.stacked ? { ...curve, y: curve.y.map((each) => each ?? 0), mode: "lines", stackgroup: "all", fillcolor: colour(tint), line: { width: 0 } } : curve;
  });
  const limits = present(chart.limits).flatMap(([key, name]) =>
    (chart.both_ways ? [1, -1] : [1]).map((sign) => trace(key, name, { color: colour("bad"), dash: "dash", width: 1 }, sign)));
  const marks = alarmMarks(incidents, range), values = curves.flatMap(({ y }) => y).filter((each) => each != null);
  // Without a least span, the noise of a steady figure would fill the chart.
  const middle = (Math.min(...values) + Math.max(...values)) / 2, half = (chart.leastSpan ?? 0) / 2;
  return {
    range,
    traces: [...(chart.stacked ? curves : curves.reverse()), ...limits, marks.trace],
    layout: {
      height, shapes: marks.shapes, showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: chart.stacked ? "normal" : "reversed" },
      yaxis: {
        title: { text: chart.unit, standoff: 6 },
        ...(chart.logarithmic ? { type: "log", dtick: 1, exponentformat: "none" } : { type: "linear", autorangeoptions: { include: [middle - half, middle + half] } }),
      },
      yaxis2: { overlaying: "y", visible: false, range: [0, 1], fixedrange: true },
    },
  };
}

// Fills `parent` with those of the charts that have data. It keeps the plots that it has, and their zoom.
function showCharts(parent, charts, points, incidents, range) {
  const drawn = charts.filter((chart) => points.some((point) => Object.keys(chart.lines).some((key) => point[key] != null)));
  const key = drawn.map((chart) => chart.title + chart.note).join();
  if (parent.dataset.charts !== key) {
    parent.dataset.charts = key;
    clearCharts(parent);
    const heading = (chart) => element("header", {}, element(parent.dataset.heading ?? "h3", {}, chart.title), explained(chart.note));
    parent.append(...drawn.map((chart) => element("div", {}, heading(chart), element("div"))));
  }
  const times = points.map((point) => point.time_s);
  range ??= [Math.min(...times) - 1, Math.max(...times) + 1];
  return Promise.all(drawn.map((chart, at) => plot(parent.children[at].lastChild, () => describeChart(chart, points, incidents, range, Number(parent.dataset.height ?? CHART_HEIGHT)))));
}

function clearCharts(parent) {
  for (const node of parent.querySelectorAll(".js-plotly-plot")) Plotly.purge(node);
  parent.replaceChildren();
}
