"use strict";
// Names reach the page through textContent alone, so they stay text.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const show = (number) => Math.round(number).toLocaleString("en");
const stamp = (hours) => new Date(hours * 36e5).toISOString().slice(0, 16).replace("T", " ");
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const aadb = data.aadb;
const body = byId("aadb").tBodies[0];
const rows = [...body.rows];

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(byId("map").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((factor) => factor * power <= most * 1.0001);
}

function drawTable() {
  const sought = byId("search").value.toLowerCase();
  rows.forEach((row, i) => {
    const site = aadb.site[i];
    row.hidden = aadb.year[i] != byId("year").value || !data.names[site].toLowerCase().includes(sought);
    row.classList.toggle("chosen", site == byId("site").value);
  });
}

function drawMap() {
  const map = byId("map");
  map.replaceChildren();
  if (!data.points.some(Boolean)) return;
  const [east, north] = [0, 1].map((axis) => {
    const values = data.points.filter(Boolean).map((point) => point[axis]);
    const high = largest(values), low = -largest(values.map((value) => -value));
    return { middle: (high + low) / 2, extent: high - low };
  });
  const scale = 380 / (Math.max(east.extent * 0.88, north.extent) || 1);
  const shown = rows.map((_, i) => i).filter((i) => aadb.year[i] == byId("year").value && data.points[aadb.site[i]]);
  const busiest = largest(shown.map((i) => aadb.median[i])) || 1;
  const widest = Math.max(5, Math.min(20, 110 / Math.sqrt(shown.length)));
  const radius = (value) => Math.min(Math.max(widest * Math.sqrt(value / busiest), 2), 2 * widest);
  for (const i of shown.sort((a, b) => aadb.median[b] - aadb.median[a])) {
    const site = aadb.site[i], [x, y] = data.points[site];
    const place = { cx: 250 + (x - east.middle) * scale, cy: 220 - (y - north.middle) * scale };
    const kind = aadb.days_observed[i] ? "counted" : "filled";
    const mark = add(map, "g", { class: kind + (site == byId("site").value ? " chosen" : "") });
    add(mark, "title", {}, `${data.names[site]}: ${show(aadb.median[i])} (${show(aadb["q2.5"][i])} – ${show(aadb["q97.5"][i])})`);
    add(mark, "circle", { ...place, r: radius(aadb["q97.5"][i]), class: "band" });
    add(mark, "circle", { ...place, r: radius(aadb.median[i]), class: "disc" });
    mark.onclick = () => choose(site);
  }
  const length = roundStep(110 / scale), example = roundStep(busiest);
  add(map, "path", { d: `M12 448h${length * scale}`, class: "rule" });
  add(map, "text", { x: 12, y: 442 }, `${+length.toPrecision(1)} ${data.unit}`);
  add(map, "text", { x: 12, y: 20 }, data.unit ? "↑ North" : "↑ y");
  add(map, "circle", { cx: 474, cy: 436, r: radius(example), class: "line rule" });
  add(map, "text", { x: 450, y: 440, "text-anchor": "end" }, `${show(example)} a day`);
}

function drawSeries() {
  const chart = byId("series"), values = data.series[byId("site").value], hours = data.hours;
  chart.replaceChildren();
  const steps = hours.map((_, t) => t).filter((t) => stamp(hours[t]).startsWith(byId("period").value));
  const middle = (t) => (Array.isArray(values[t]) ? values[t][1] : values[t]);
  // A very wide interval is cut off, or it would flatten the counts.
  const top = Math.max(1, Math.min(largest(steps.map((t) => values[t][2] ?? values[t])), 3 * largest(steps.map(middle)) + 5));
  const first = hours[steps[0]], span = hours[steps.at(-1)] - first || 1;
  const x = (hour) => (75 + (890 * (hour - first)) / span).toFixed(1);
  const y = (value) => (272 - (255 * Math.min(value, top)) / top).toFixed(1);
  for (let value = 0; value <= top; value += Math.max(roundStep(top / 3), 1)) {
    add(chart, "path", { d: `M70 ${y(value)}H970`, class: "grid" });
    add(chart, "text", { x: 64, y: +y(value) + 4, "text-anchor": "end" }, show(value));
  }
  for (let k = 0; k <= 6; k++) {
    const hour = first + 24 * Math.floor((k * span) / 6 / 24);
    add(chart, "text", { x: x(hour), y: 292, "text-anchor": "middle" }, stamp(hour).slice(0, 10));
  }
  const runs = [];
  for (const t of steps) {
    const same = Array.isArray(values[t]) == Array.isArray(values[t - 1]) && hours[t] - hours[t - 1] <= data.stepHours;
    if (same && runs.length) runs.at(-1).push(t);
    else runs.push([t]);
  }
  for (const run of runs) {
    const filled = Array.isArray(values[run[0]]), kind = filled ? "filled" : "counted";
    const through = (order, value) => order.map((t) => `${x(hours[t])} ${y(value(t))}`).join("L");
    if (filled) {
      const outline = through(run, (t) => values[t][2]) + "L" + through([...run].reverse(), (t) => values[t][0]);
      add(chart, "path", { d: `M${outline}Z`, class: "filled band" });
    }
    add(chart, "path", { d: `M${through(run, middle)}h0.5`, class: `${kind} line` });
  }
  if (steps.includes(data.fitted)) {
    add(chart, "path", { d: `M${x(hours[data.fitted])} 14V272`, class: "rule" });
    add(chart, "text", { x: x(hours[data.fitted]), y: 11, "text-anchor": "middle" }, "forecast");
  }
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
choose(Math.max(gappy, 0));
