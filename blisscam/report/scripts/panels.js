// Draws one frame into the panels of panels.html.
const {width: W, height: H} = $("#frame svg").viewBox.baseVal;
const ROI_SOURCES = {
  whole: "searching everywhere",
  network: "predicted",
  reused: "an earlier prediction",
  fixed: "fixed by --roi",
  imaging: "the full frame",
  timeout: "as the network ran late",
};
const tracked = row => "crop_x" in row ? "Iris" : "Pupil";

function drawCamera(camera, frame) {
  const {url, size: [w, h], crop} = camera ?? {url: frame, size: [W, H], crop: null};
  $("#camera svg").setAttribute("viewBox", `0 0 ${w} ${h}`);
  $("#camera svg").innerHTML = `<image href="${url}" width="${w}" height="${h}"/><polygon points="${crop ?? ""}"/>`;
  write("#camera output", !crop ? "" : `${w}×${h} pixels${crop.length ? "" : ", no face"}`);
}

function drawPanels({camera, frame, events, samples, parts, pupil, row}) {
  $("#panels").classList.toggle("samples-only", !events);
  if ($("#camera")) drawCamera(camera, frame);
  write("#pupil b", tracked(row));
  $("#parts").style.visibility = parts ? "" : "hidden";
  const [w, h] = [row.roi_x1 - row.roi_x0 + 1, row.roi_y1 - row.roi_y0 + 1];
  const whole = url => url ? `<image href="${url}" width="${W}" height="${H}"/>` : "";
  const place = `x="${row.roi_x0}" y="${row.roi_y0}" width="${w}" height="${h}"`;
  const outline = pupil ? `<ellipse rx="${pupil.major / 2}" ry="${pupil.minor / 2}"
    transform="translate(${pupil.x + 0.5} ${pupil.y + 0.5}) rotate(${pupil.angle * 180 / Math.PI})"/>` : "";
  for (const [name, drawing, caption] of [
    ["frame", whole(frame), `${row.frame}, at ${row.time_s.toFixed(3)} s`],
    ["events", whole(events), plural(row.events, "pixel")],
    ["roi", `${whole(frame)}<rect ${place}/>`, `${w}×${h} pixels, ${ROI_SOURCES[row.roi_source]}`],
    ["samples", `<image href="${samples}" ${place}/>`,
      plural(row.samples, "pixel") + (row.roi_source == "imaging" ? "" : `, at θ = ${row.theta}`)],
    ["pupil", whole(frame) + (parts ? `<image href="${parts}" ${place} preserveAspectRatio="none"/>` : "") + outline,
      pupil ? `at x ${row.pupil_x.toFixed(1)}, y ${row.pupil_y.toFixed(1)} pixels` : "not found"],
  ]) {
    $(`#${name} svg`).innerHTML = drawing;
    write(`#${name} output`, caption);
  }
}
