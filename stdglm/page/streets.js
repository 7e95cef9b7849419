// The streets in bands of volume, and what a click on one shows.
const BAND_COLOURS = ["#8fb4d6", "#3f9b8a", "#e0a020", "#d9541e", "#7a0f3a"], BAND_WIDTHS = [0.8, 1.1, 1.6, 2.2, 3];
const NEAR_PIXELS = 14;
let highlight = null;

function drawBands({ limits, band, extrapolated }) {
  BAND_COLOURS.forEach((stroke, k) => {
    for (const muted of [1, 0]) {
      const own = streetLines.filter((_, i) => band[i] == k && extrapolated[i] == muted);
      addStreets(own, { stroke, "stroke-width": BAND_WIDTHS[k], opacity: muted ? 0.35 : 1, class: muted ? "muted" : "sure" });
    }
    const entry = byId("bands").appendChild(document.createElement("span"));
    entry.appendChild(document.createElement("i")).style.background = stroke;
    entry.append(k == 0 ? `under ${show(limits[0])}` : k == limits.length ? `${show(limits[k - 1])} or more a day` : `${show(limits[k - 1])}–${show(limits[k])}`);
    byId("bands").append(" ");
  });
}

function nearestLine(x, y, farthest) {
  let best = -1;
  streetLines.forEach((line, i) => {
    for (let k = 0; k + 3 < line.length; k += 2) {
      const dx = line[k + 2] - line[k], dy = line[k + 3] - line[k + 1], px = x - line[k], py = y - line[k + 1];
      const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
      const distance = Math.hypot(px - along * dx, py - along * dy);
      if (distance < farthest) [best, farthest] = [i, distance];
    }
  });
  return best;
}

function pickLine(event) {
  const box = byId("map").getBoundingClientRect(), { origin, step } = data.map.streets;
  const [left, top] = onScreen(origin), unit = step * view.scale;
  const i = nearestLine((event.clientX - box.left - left) / unit, (event.clientY - box.top - top) / unit, NEAR_PIXELS / unit);
  if (i < 0) return;
  highlight?.remove();
  highlight = addStreets([streetLines[i]], { stroke: "#000", "stroke-width": 5 });
  const { values, names, name, extrapolated } = data.lines;
  say(names[name[i]] || "This line", ...values[i], extrapolated[i] ? " It is unlike any counted line, so this is extrapolated." : "");
}

function say(name, median, low, high, more = "") {
  byId("picked").textContent = `${name}: ${show(median)} a day` + (low < high ? ` (95% interval: ${show(low)} to ${show(high)}).` : ".") + more;
}

function drawSite() {
  if (chosenSite >= 0) say(data.names[chosenSite], aadb.median[chosenSite], aadb["q2.5"][chosenSite], aadb["q97.5"][chosenSite]);
}

function drawAll() {
  drawTable();
  drawMap();
}

chosenSite = -1;
if (data.lines) {
  drawBands(data.lines);
  byId("map").onclick = pickLine;
}
drawAll();
