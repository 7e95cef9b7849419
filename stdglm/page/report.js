// The table of AADBs, and the controls that tie the charts together.
const aadb = data.aadb;
const body = byId("aadb").tBodies[0];
const rows = [...body.rows];

function drawTable() {
  const sought = byId("search").value.toLowerCase();
  rows.forEach((row, i) => {
    const site = aadb.site[i];
    row.hidden = aadb.year[i] != byId("year").value || !data.names[site].toLowerCase().includes(sought);
    row.classList.toggle("chosen", site == byId("site").value);
  });
}

function drawAll() {
  drawTrend();
  drawCalendar();
  choose(byId("site").value);
}

function choose(site) {
  byId("site").value = site;
  drawTable();
  drawMap();
  drawSeries();
}

data.names.forEach((name, site) => byId("site").add(new Option(name, site)));
const periods = data.hours.flatMap((hour) => [4, 7].map((length) => stamp(hour).slice(0, length)));
for (const period of new Set(periods)) byId("period").add(new Option(period, period));
rows.forEach((row, i) => (row.onclick = () => choose(aadb.site[i])));
for (const button of document.querySelectorAll("#aadb button")) {
  let sign = button.dataset.by == "site" ? -1 : 1;
  button.onclick = () => {
    const column = aadb[button.dataset.by];
    sign = -sign;
    body.append(...rows.map((_, i) => i).sort((a, b) => sign * (column[a] - column[b])).map((i) => rows[i]));
  };
}
byId("site").onchange = byId("year").onchange = () => choose(byId("site").value);
byId("search").oninput = drawTable;
byId("period").onchange = drawSeries;
const gappy = data.series.findIndex((values, site) => data.counted[site] && values.slice(0, data.fitted).some(Array.isArray));
byId("site").value = Math.max(gappy, 0);
body.append(...rows.filter((row) => row.classList.contains("beyond")));
drawAll();
let drawnFor = innerWidth;
addEventListener("resize", () => innerWidth != drawnFor && ((drawnFor = innerWidth), drawAll()));
addEventListener("beforeprint", () => ((printing = true), drawAll()));
addEventListener("afterprint", () => ((printing = false), drawAll()));
