// The table of AADBs, and the controls that tie it to the map. The page defines drawAll and drawSite.
const aadb = data.aadb;
const body = byId("aadb").tBodies[0];
const rows = [...body.rows];

function drawTable() {
  const sought = byId("search").value.toLowerCase();
  rows.forEach((row, i) => {
    const site = aadb.site[i];
    row.hidden = aadb.year[i] != byId("year").value || !data.names[site].toLowerCase().includes(sought);
    row.classList.toggle("chosen", site == chosenSite);
  });
}

function choose(site) {
  chosenSite = site;
  drawTable();
  drawMap();
  drawSite();
}

rows.forEach((row, i) => (row.onclick = () => choose(aadb.site[i])));
for (const button of document.querySelectorAll("#aadb button")) {
  let sign = button.dataset.by == "site" ? -1 : 1;
  button.onclick = () => {
    const column = aadb[button.dataset.by];
    sign = -sign;
    body.append(...rows.map((_, i) => i).sort((a, b) => sign * (column[a] - column[b])).map((i) => rows[i]));
  };
}
byId("year").onchange = () => choose(chosenSite);
byId("search").oninput = drawTable;
