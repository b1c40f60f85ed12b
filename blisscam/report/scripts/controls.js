// The sensor's settings. The server holds them, so every tab shows the same.
const STOPS = {
  budget: [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.055, 0.1, 0.2, 0.5, 1],
  sigma: [0, 1, 2, 3, 5, 8, 10, 15, 20, 30, 50, 100, 255],
};

async function change(settings) {
  write("#refusal", sentence(await post("settings", settings)));
}

function drawControls({budget, theta, sigma, full_frame}) {
  const texts = {budget: theta === null ? `${number(100 * budget)} %` : `θ = ${theta}`, sigma: `${sigma}`};
  for (const [name, value] of Object.entries({budget, sigma})) {
    const distances = STOPS[name].map(stop => Math.abs(stop - value));
    Object.assign($(`#${name}`), {value: distances.indexOf(Math.min(...distances)), ariaValueText: texts[name]});
    write(`#${name} + output`, texts[name]);
  }
  $("#full_frame").checked = full_frame;
  $("#budget").disabled = full_frame;
}

for (const [name, stops] of Object.entries(STOPS)) {
  $(`#${name}`).max = stops.length - 1;
  $(`#${name}`).oninput = ({target}) => change({[name]: stops[target.value]});
}
$("#full_frame").onchange = ({target}) => change({full_frame: target.checked});
