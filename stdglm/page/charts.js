// The trend, the calendar and one site's series.
function drawTrend() {
  const chart = byId("trend-chart");
  if (!chart) return;
  chart.replaceChildren();
  const width = resize(chart, 220), ends = data.trend.flatMap((row) => row.slice(3));
  const step = roundStep(Math.max(largest([0, ...ends]) - smallest([0, ...ends]), 0.03) / 3);
  const low = Math.floor(smallest([0, ...ends]) / step), high = Math.max(Math.ceil(largest([0, ...ends]) / step), low + 1);
  const y = (change) => 192 - (180 * (change / step - low)) / (high - low);
  for (let k = low; k <= high; k++) {
    add(chart, "path", { d: `M52 ${y(k * step)}H${width}`, class: k ? "grid" : "rule" });
    add(chart, "text", { x: 48, y: y(k * step) + 4, "text-anchor": "end" }, `${k > 0 ? "+" : ""}${+(100 * k * step).toFixed(1)}%`);
  }
  const slot = (width - 52) / data.trend.length, bars = data.trend[0].length / 3 - 1;
  const thickness = Math.min((0.7 * slot) / bars, 48);
  data.trend.forEach((row, i) => {
    const middle = 52 + slot * (i + 0.5);
    if (i % Math.ceil(36 / slot) == 0) add(chart, "text", { x: middle, y: 212, "text-anchor": "middle" }, row[0]);
    for (let bar = 0; bar < bars; bar++) {
      const [change, from, to] = row.slice(3 + 3 * bar), left = middle + thickness * (bar - bars / 2);
      add(chart, "path", { d: `M${left} ${y(0)}V${y(change)}h${thickness - 2}V${y(0)}Z`, class: bar ? "weather bar" : "counted bar" });
      add(chart, "path", { d: `M${left + thickness / 2 - 5} ${y(from)}h8h-4V${y(to)}h-4h8`, class: "whisker" });
    }
  });
}

// One chart a row, so that a printed page can break between them.
function drawCalendar() {
  const axis = byId("calendar-axis"), rows = byId("calendar");
  axis.replaceChildren();
  rows.replaceChildren();
  const width = resize(axis, 20), left = Math.min(0.36 * width, 250, 12 + 7 * largest(data.labels.map((x) => x.length))), room = width - left - 18;
  for (const [hour, text] of dateTicks(data.hours[0], data.hours[0] + 24 * (data.days - 1), room)) {
    const x = left + (room * (hour - data.hours[0])) / 24 / data.days;
    add(axis, "path", { d: `M${x} 14v6`, class: "rule" });
    add(axis, "text", { x, y: 11, "text-anchor": x > width - 30 ? "end" : "middle" }, text);
  }
  data.names.forEach((name, site) => {
    if (!data.counted[site]) return;
    const row = add(rows, "svg", { viewBox: `0 0 ${width} 14`, width, height: 14 });
    add(row, "title", {}, name);
    add(row, "text", { x: left - 6, y: 11, "text-anchor": "end" }, shorten(data.labels[site], Math.floor(left / 6.6)));
    const days = add(row, "g", { transform: `translate(${left} 1) scale(${room / data.days} 12)` });
    add(days, "path", { d: `M0 0h${data.days}v1H0Z`, class: "absent" });
    for (const [state, sites] of Object.entries(data.calendar)) {
      add(days, "path", { d: sites[site].map(([start, length]) => `M${start} 0h${length}v1h${-length}Z`).join(""), class: state });
    }
    row.onclick = () => choose(site);
  });
}

function drawSeries() {
  const chart = byId("series"), values = data.series[byId("site").value], hours = data.hours;
  chart.replaceChildren();
  const right = resize(chart, 300) - 28;
  byId("series-title").textContent = data.names[byId("site").value];
  const steps = hours.map((_, t) => t).filter((t) => stamp(hours[t]).startsWith(byId("period").value));
  const middle = (t) => (Array.isArray(values[t]) ? values[t][1] : values[t]);
  // A very wide interval is cut off, or it would flatten the counts.
  const top = Math.max(1, Math.min(largest(steps.map((t) => values[t][2] ?? values[t])), 3 * largest(steps.map(middle)) + 5));
  const first = hours[steps[0]], span = hours[steps.at(-1)] - first || 1;
  const x = (hour) => (56 + ((right - 56) * (hour - first)) / span).toFixed(1);
  const y = (value) => (272 - (255 * Math.min(value, top)) / top).toFixed(1);
  for (let value = 0; value <= top; value += Math.max(roundStep(top / 3), 1)) {
    add(chart, "path", { d: `M52 ${y(value)}H${right}`, class: "grid" });
    add(chart, "text", { x: 48, y: +y(value) + 4, "text-anchor": "end" }, show(value));
  }
  for (const [hour, text] of dateTicks(first, first + span, right - 56)) {
    add(chart, "path", { d: `M${x(hour)} 272v5`, class: "rule" });
    add(chart, "text", { x: x(hour), y: 292, "text-anchor": "middle" }, text);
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
