// The page that `stationd explain --report` writes.
byId("station").textContent = DATA.station;
document.title = `${DATA.station}: ${DATA.title}`;
byId("incident").append(element("h2", { class: "title" }, chip(DATA.severity), DATA.title));
showIncident(byId("incident"), DATA);
