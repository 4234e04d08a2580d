// The antenna and its neighbour, in words and as charts.
const ANTENNA_CHART = {
  title: "The antenna against its coordinates", unit: "m", lines: axisLines("antenna_"), leastSpan: 1.1,
  note: "How far from its coordinates the satellites put the antenna, from all the data up to then. It wanders by a metre at first, and settles over a day.",
};
const DAILY_CHART = { title: "The antenna, day by day", unit: "m", note: "How far from its coordinates each day's own data puts the antenna.", lines: axisLines("") };
const NEIGHBOUR_CHART = {
  title: "The baseline to the neighbour", unit: "m", lines: axisLines("neighbour_"), limits: { movement_limit_m: "limit" }, both_ways: true,
  note: "Against its usual value, noise included, as if our antenna had moved. A movement of the neighbour's shows with the opposite sign.",
};
const STALE_COMPARISON_S = 120;

const withLimit = (points, site) => points.map((point) => ({ ...point, movement_limit_m: site.movement_limit_m }));
const uncertain = (values, sigmas, digits) => lines(AXES.map((axis, at) => `${axis} ${signed(values[at], digits)}\u00a0m${sigmas?.[at] == null ? "" : ` ± ${metres(sigmas[at], digits)}`}`));

function detectableLines({ detectable_m: sizes, detectable_within_s: within }) {
  return lines(Object.entries(sizes).filter(([, size]) => size).map(([way, size]) => (way === "unwatched"
    ? `${metres(size)} during an outage, within ${duration(within[way])} of its end`
    : `${metres(size)} within ${duration(within[way])}`)));
}

function antennaFacts(site, antenna) {
  const angle = (degrees, sides) => `${Math.abs(degrees).toFixed(8)}°\u00a0${sides[+(degrees < 0)]}`;
  return [
    ["Coordinates", site.ecef_m ? lines([`${angle(site.latitude_deg, "NS")}, ${angle(site.longitude_deg, "EW")}`, `${metres(site.ellipsoidal_height_m, 3)} above the ellipsoid`]) : "Not known yet"],
    ["The same as ECEF", site.ecef_m && `${site.ecef_m.map((each) => fixed(each, 3)).join(", ")}\u00a0m`],
    ["Antenna height", site.antenna_height_m && `${metres(site.antenna_height_m, 3)} above the mark, which the coordinates include`],
    ["Measured offset from the coordinates", antenna && uncertain(antenna.offset_enu_m, antenna.sigma_enu_m, 2)],
    ["Tolerance", antenna && `An offset of up to ${site.tolerance_m}\u00a0m is tolerated`],
    ["Displacement", antenna && (antenna.displacement_enu_m.some(Boolean) ? toned("critical", `${eastNorthUp(antenna.displacement_enu_m)} from its usual place`) : "None: the antenna is in its usual place")],
    ["Smallest horizontal movement that would be noticed", antenna && detectableLines(antenna)],
  ];
}

const neighbourProblem = (neighbour, link) => link?.problem ?? neighbour?.problem;

function neighbourFacts(neighbour, link) {
  const problem = neighbourProblem(neighbour, link), { age_s: ageS, displacement_enu_m: moved, change_enu_m: change } = neighbour ?? {};
  return [
    ["Station", joined([neighbour?.name, neighbour?.distance_m != null && `${neighbour.distance_m < 1000 ? metres(neighbour.distance_m, 1) : `${fixed(neighbour.distance_m / 1000)} km`} away`])],
    ["Source", link && `${link.source}, ${link.connected ? "connected" : "not connected"}`],
    ["Problem", problem && toned("warning", sentence(problem))],
    ["Comparison", ageS == null ? "None yet" : ageS > STALE_COMPARISON_S ? `None for ${duration(ageS)}` : `${counted(neighbour.satellites, "satellite")} in common`],
    ["Change of the baseline", moved?.some(Boolean) ? toned("warning", eastNorthUp(moved, 3)) : change && lines(["None beyond the noise", `Now ${eastNorthUp(change, 3)}`])],
    ["Our offset from the coordinates, by the neighbour", neighbour?.offset_enu_m && uncertain(neighbour.offset_enu_m, neighbour.sigma_enu_m, 3)],
    ["Compared for", neighbour?.watched_s && duration(neighbour.watched_s)],
    ["Smallest change that would be noticed", neighbour?.detectable_m && metres(neighbour.detectable_m)],
  ];
}
