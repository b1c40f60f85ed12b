// Steps through a report's `pictures` with `drawPanels`, and marks the time in the `charts` of its `rows`.
let timer = null;

function show(index) {
  const picture = pictures[$("#scrub").value = index], x = timeScale(rows)(picture.row.time_s);
  drawPanels(picture);
  write("#time", `${picture.row.time_s.toFixed(3)} s`);
  for (const cursor of document.querySelectorAll(".cursor")) cursor.setAttribute("d", `M${x},${TOP}V${BOTTOM}`);
}

function layOut() {
  drawCharts(rows, charts);
  if (pictures.length) show(+$("#scrub").value);
}

$("#charts").onclick = click => {
  const svg = click.target.closest("svg"), toX = timeScale(rows);
  if (!svg || !pictures.length) return;
  const distances = pictures.map(p => Math.abs(svg.getBoundingClientRect().left + toX(p.row.time_s) - click.clientX));
  show(distances.indexOf(Math.min(...distances)));
};
$("#play").onclick = () => {
  timer = timer ? clearInterval(timer) : setInterval(() => show((+$("#scrub").value + 1) % pictures.length), 120);
  write("#play", timer ? "Pause" : "Play");
};
$("#scrub").oninput = () => show(+$("#scrub").value);
addEventListener("resize", layOut);
layOut();
