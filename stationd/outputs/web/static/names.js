// The one name, colour and shape of each thing, for the page and the report alike.
const SEVERITIES = ["info", "warning", "critical"];
const STATES = ["ok", "degraded", "fault", "unmonitored"];
const STATES_NOTE = "Ok: all satellites agree. Degraded: they agree once some are excluded, which is everyday life at a site with reflections. Fault: the station cannot be trusted. Unmonitored: too little can be checked.";
const SYSTEMS = [
  ["G", "GPS", "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"],
  ["R", "GLONASS", "M-4.4-4.4h8.8v8.8h-8.8z"],
  ["E", "Galileo", "M0-6l6 6-6 6-6-6z"],
  ["C", "BeiDou", "M0-5.6l6 10.4h-12z"],
  ["J", "QZSS", "M0 5.6l6-10.4h-12z"],
].map(([letter, name, outline]) => ({ letter, name, outline, colour: name.toLowerCase(), usedField: `used_${name.toLowerCase()}` }));
const BANDS = ["L1", "L2", "L5/E5", "E6/B3"];
const REASONS = {
  code_residual: "its range is wrong", code_jump: "its range jumped", carrier_step: "its carrier jumped", carrier_ramp: "its carrier drifts",
  divergence: "its code and carrier disagree", ephemeris_jump: "its new orbit is wrong", constellation: "its whole constellation is wrong",
  below_mask: "too low", weak_signal: "too weak", unhealthy: "marked unhealthy", no_ephemeris: "no orbit yet",
  stale_ephemeris: "its orbit is too old", ignored: "ignored in the settings", no_position: "the station has no coordinates",
  no_sound_signal: "no good signal", unchecked: "nothing to compare it with",
};

const lossField = (band) => `loss_${band.slice(0, 2).toLowerCase()}_db`;
const reasonWords = (reason) => REASONS[reason] ?? reason.replaceAll("_", " ");
const systemOf = (id) => SYSTEMS.find((each) => each.letter === id[0]);
const symbol = (system) => shape("svg", { class: "symbol", viewBox: "-6 -6 12 12", "aria-hidden": true }, shape("path", { d: system.outline, fill: `var(--${system.colour})` }));
const named = (system, ...after) => element("span", { class: "named" }, symbol(system), system.name, ...after);
const severestFirst = (alarms) => [...alarms].sort((one, other) => SEVERITIES.indexOf(other.severity) - SEVERITIES.indexOf(one.severity));

// Pairs of a constellation and those of `items` that belong to it.
function bySystem(items, id = (each) => each.id) {
  return SYSTEMS.map((system) => [system, items.filter((each) => id(each)[0] === system.letter)]).filter(([, own]) => own.length);
}

// Such as "1 critical alarm and 2 warnings".
function alarmCounts(alarms) {
  const count = (severity, noun) => {
    const found = alarms.filter((each) => each.severity === severity).length;
    return found && counted(found, noun);
  };
  return joined([count("critical", "critical alarm"), count("warning", "warning")], " and ");
}
