// Charts over time, drawn at the width that they have on the screen so that their text stays legible.
const [LEFT, RIGHT_MARGIN, TOP, BOTTOM, HEIGHT] = [52, 18, 8, 150, 176];
const GAP_STEPS = 4;  // A line is broken where the rows are this many usual steps apart.

const chartWidth = () => parseFloat(getComputedStyle($("#charts")).gridTemplateColumns);
const level = n => n.toLocaleString("en", {maximumFractionDigits: 6, notation: Math.abs(n) < 1e5 ? "standard" : "compact"});

function timeScale(rows) {
  const start = rows[0].time_s, pixels = chartWidth() - LEFT - RIGHT_MARGIN;
  return time => LEFT + pixels * (time - start) / (rows.at(-1).time_s - start || 1);
}

function ticks(low, high) {
  const rough = (high - low || 1) / 4, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(m => m * decade >= rough), first = Math.floor(low / step);
  return Array.from({length: Math.max(Math.ceil(high / step) - first, 1) + 1}, (_, i) => (first + i) * step);
}

// Whether each row comes straight after the one before it.
function follows(rows) {
  const steps = rows.map((row, i) => i ? row.time_s - rows[i - 1].time_s : Infinity);
  const usual = [...steps].sort((a, b) => a - b)[(steps.length - 1) >> 1];
  return steps.map((step, i) => i > 0 && step <= GAP_STEPS * usual);
}

function chart(rows, title, series) {
  const keys = Object.keys(series), values = keys.flatMap(k => rows.filter(r => k in r).map(r => r[k]));
  if (!values.length) return "";
  const levels = ticks(/(frame|ms)$/.test(title) ? 0 : Math.min(...values), Math.max(...values));
  const [start, end] = [rows[0].time_s, rows.at(-1).time_s], toX = timeScale(rows), joined = follows(rows);
  const toY = v => BOTTOM - (BOTTOM - TOP) * (v - levels[0]) / (levels.at(-1) - levels[0]);
  const path = key => rows.map((r, i) => key in r
    ? `${joined[i] && key in rows[i - 1] ? "L" : "M"}${toX(r.time_s).toFixed(1)},${toY(r[key]).toFixed(1)}h0` : "").join("");
  return `<figure class="chart"><figcaption><b>${title}</b>
    ${keys.map((k, i) => `<span class="key line" style="--key: var(--c${i})">${series[k]}</span>`).join(" ")}</figcaption>
    <svg height="${HEIGHT}" role="img" aria-label="${title}">
    ${levels.map(v => `<path d="M${LEFT},${toY(v)}H${toX(end)}" stroke="var(--line)"/>
      <text x="${LEFT - 6}" y="${toY(v) + 4}" text-anchor="end">${level(v)}</text>`).join("")}
    ${ticks(start, end).filter(t => t >= start && t <= end).map(t =>
      `<text x="${toX(t)}" y="${BOTTOM + 17}" text-anchor="middle">${number(t)} s</text>`).join("")}
    ${keys.map((k, i) => `<path class="series" d="${path(k)}" stroke="var(--c${i})"/>`).join("")}
    <path class="cursor" stroke="var(--ink)" stroke-dasharray="3 3"/></svg></figure>`;
}

// Each of `charts` is a title, and a name for each column that it shows.
function drawCharts(rows, charts) {
  $("#charts").innerHTML = rows.length > 1 ? charts.map(c => chart(rows, ...c)).join("") : "";
}
