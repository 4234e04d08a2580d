// The panels of the live page that show the latest epoch.
const STRONGEST_DBHZ = 55, WEAKEST_DBHZ = 15;
const MOST_ROVER_ROWS = 20;
const REASONS = {
  code_residual: "its range is off", code_jump: "its code jumped", carrier_step: "its carrier stepped", carrier_ramp: "its carrier drifts",
  divergence: "code and carrier part", ephemeris_jump: "its new orbit is off", constellation: "its whole system is off",
  below_mask: "too low", weak_signal: "too weak", unhealthy: "it calls itself unhealthy", no_ephemeris: "no orbit yet",
  stale_ephemeris: "its orbit is too old", ignored: "ignored in the settings", no_position: "no coordinates",
  no_sound_signal: "no sound signal", unchecked: "nothing to compare it with",
};
const reasonWords = (reason) => REASONS[reason] ?? reason.replaceAll("_", " ");
const satelliteLink = (satellite, ...children) => element("a", { href: `#satellite/${satellite.id}`, class: satellite.status }, ...children);

function showBars(satellites) {
  const share = (cn0) => `${Math.round(100 * Math.min(Math.max((cn0 - WEAKEST_DBHZ) / (STRONGEST_DBHZ - WEAKEST_DBHZ), 0.03), 1))}%`;
  const bar = (id, { code, status, reason, cn0_dbhz: cn0 }) => element("i", {
    class: status, style: `height:${share(cn0 ?? 0)}`, title: `${id} signal ${code}: ${fixed(cn0, 0)} dB-Hz, ${status === "used" ? "used" : reasonWords(reason)}`,
  });
  show(byId("bars"),
    element("div", { class: "scale" }, ...[20, 30, 40, 50].map((cn0) => element("b", { style: `bottom:${share(cn0)}` }, cn0))),
    ...satellites.map((each) => satelliteLink(each, element("span", {}, ...each.signals.map((signal) => bar(each.id, signal))), each.id)));
}

// Why the satellite is not used, or else which of its signals rovers do not get.
function remark({ status, reason, signals }) {
  if (status !== "used") return `${status}: ${reasonWords(reason)}`;
  const out = signals.filter((each) => each.status !== "used").map((each) => `${each.code} (${each.reason.replaceAll("_", " ")})`);
  return out.length ? `used without ${out.join(", ")}` : "used";
}

function trouble({ status, reason, signals }) {
  if (status === "excluded") return 0;
  if (reason === "unhealthy") return 1;
  if (signals.some((each) => each.status === "excluded")) return 2;
  return status === "used" ? 4 : ["below_mask", "ignored"].includes(reason) ? 5 : 3;
}

function showSatellites(satellites) {
  const rows = [...satellites].sort((one, other) => trouble(one) - trouble(other)).map((each) => [
    satelliteLink(each, `${MARKS[each.status]} ${each.id}`), remark(each), signed(each.residual_m, 1), fixed(each.limit_m), fixed(each.elevation_deg, 0),
  ]);
  showTable(byId("satellites"), ["", "Status", "Residual, m", "Limit, m", "Elev., °"], rows);
}

function showAntenna({ site, epoch }) {
  const ways = { jump: "as a jump", creep: "within ten minutes", unwatched: "during an outage" };
  const seen = Object.entries(epoch?.antenna?.detectable_m ?? {}).filter(([, size]) => size).map(([way, size]) => `${fixed(size, 2)}\u00a0m ${ways[way]}`);
  showFacts(byId("antenna"), [...coordinateFacts(site, epoch?.antenna), ["Smallest that would be seen", seen.length && `${seen.join(", ")}; sideways`]]);
}

function roverFacts({ rovers, refusals }) {
  const name = ({ address, agent }) => (agent ? `${address} (${agent})` : address);
  const listed = (label, all, words) => [
    ...all.slice(0, MOST_ROVER_ROWS).map((each) => [label, `${name(each)}: ${words(each)}`]),
    [label, all.length > MOST_ROVER_ROWS && `And ${all.length - MOST_ROVER_ROWS} more, which /api/v1/status lists`],
  ];
  return [
    ...listed("Rover", rovers, (each) => `connected for ${duration(each.connected_s)} by ${each.ntrip_version ? `NTRIP ${each.ntrip_version}` : "plain TCP"}`),
    ...listed("Refused", refusals, (each) => `${each.problem}; ${counted(each.count, "time")}, last ${duration(each.age_s)} ago`),
  ];
}

function showOutputs(status) {
  const { link, site, corrections } = status, flags = status.epoch?.interference;
  const delivery = (each) => [`${each.delivered_total} delivered`, `${each.pending} waiting`, each.set_aside && `${each.set_aside} refused and set aside`, each.dropped_total && `${each.dropped_total} dropped from a full queue`, each.problem];
  showFacts(byId("facts"), [
    ["Source", link.source],
    ["Receiver", [link.receiver_model ?? site.receiver, link.receiver_firmware, link.receiver_port, link.baud && `${link.baud} baud`].filter(Boolean).join(", ")],
    ["Link", link.problem ?? `${link.connected ? "Open" : "Closed"}; ${link.frames_total} sound frames, ${link.damaged_frames_total} damaged`],
    ["The receiver's own flags", flags && `Jamming: ${flags.jamming}. Spoofing: ${flags.spoofing}. Antenna cable: ${flags.antenna}.`],
    ...link.notes.map((each) => [each.warning ? "Warning" : "Note", sentence(each.text)]),
    ["Storage", status.storage_problem ?? "Sound"],
    ["Corrections", corrections ? `${corrections.epochs_sent_total} epochs sent, ${corrections.epochs_withheld_total} withheld` : "Off"],
    ...(corrections?.pushes ?? []).map((each) => ["Push", `${each.name}: ${each.connected ? "connected" : each.problem ?? "waiting for observations"}`]),
    ...roverFacts(corrections ?? { rovers: [], refusals: [] }),
    ["Notifications", !status.destinations.length && "No webhook is set, so this daemon itself tells nobody of an alarm."],
    ...status.destinations.map((each) => ["Notifications", `${each.name}: ${delivery(each).filter(Boolean).join(", ")}`]),
  ]);
}
