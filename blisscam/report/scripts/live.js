// Hands each state of the server to the parts of the live page.
const AWAY = "blisscam is not answering. This page goes on by itself when it is back.";
const ENDED = "The clip has ended, and this is its last frame. With --repeat it plays over and over.";
let ended = false, drawn = "";

function drawFrame({picture, rows, calibration, hint, reduction, fps, camera_fps, lost}) {
  const {row} = picture;
  drawPanels(picture);
  drawCharts(rows, [
    ["Samples and bytes a frame", {samples: "samples", bytes: "bytes"}],
    [`Gaze, degrees${calibration.in_use ? "" : ", not calibrated"}`, {gaze_h_deg: "right", gaze_v_deg: "up"}],
    ["Latency, ms", {latency_ms: "capture to gaze"}],
  ]);
  for (const [id, text] of Object.entries({
    sample_count: number(row.samples),
    bytes: `${(row.bytes / 1000).toFixed(1)} kB`,
    reduction: reduction ? `${reduction.toFixed(reduction < 1 ? 2 : 1)}×` : "–",
    found: `${Math.round(100 * (row.valid && row.confidence))} %`,
    tracked: tracked(row).toLowerCase(),
    fps: fps.toFixed(1),
    camera_fps: camera_fps.toFixed(1),
    latency: `${row.latency_ms.toFixed(0)} ms`,
    hint: sentence(hint),
    lost: number(lost),
  })) write(`#${id}`, text);
}

poll((state, current) => {
  if (state?.run && state.run != RUN) return location.reload();  // Another run may have another sensor.
  if (state) ended = state.ended;
  const status = ended ? ENDED : !state ? AWAY : state.picture ? "" : "Waiting for the first frame.";
  write("#status", status);
  document.body.classList.toggle("away", !ended && !!status);
  $("#sensor").disabled = $("#setup fieldset").disabled = !!status || state.calibration.busy;
  if (status) interruptCalibration(status);
  if (!state?.picture) return;
  if (current) drawControls(state.settings);
  if (current && !status) drawCalibration(state.calibration);
  const wanted = `${state.picture.row.frame} ${innerWidth} ${state.calibration.in_use}`;
  if (overlay.hidden && drawn != wanted) {
    drawn = wanted;
    drawFrame(state);
  }
});
