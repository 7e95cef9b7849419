// What ties the charts of a fit's page together.
function drawAll() {
  drawTrend();
  drawCalendar();
  choose(chosenSite);
}

function drawSite() {
  byId("site").value = chosenSite;
  drawSeries();
}

data.names.forEach((name, site) => byId("site").add(new Option(name, site)));
const periods = data.hours.flatMap((hour) => [4, 7].map((length) => stamp(hour).slice(0, length)));
for (const period of new Set(periods)) byId("period").add(new Option(period, period));
byId("site").onchange = () => choose(+byId("site").value);
byId("period").onchange = drawSeries;
const gappy = data.series.findIndex((values, site) => data.counted[site] && values.slice(0, data.fitted).some(Array.isArray));
chosenSite = Math.max(gappy, 0);
body.append(...rows.filter((row) => row.classList.contains("beyond")));
drawAll();
