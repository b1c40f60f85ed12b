// Shows the server's calibration. The tab that began one draws its dots, and only that tab can cancel it.
const tab = crypto.randomUUID();
const cancel = () => post("calibration", {tab, screen: null});
let asking = false, refusal = "";

// In place of the dots, while there is no server to say where they are.
function interruptCalibration(reason) {
  drawMark("#target", null);
  drawMark("#looking", null);
  write("#advice", reason);
}

function drawCalibration({phase, busy, message, owner, target, dot, dots, shown, no_eye, in_use, has_screen, looking}) {
  if (asking) return;
  if (busy) refusal = "";
  const mine = busy && owner == tab;
  const progress = target ? `dot ${dot} of ${dots}` : "working out the fit";
  const news = mine ? sentence(progress) : busy ? `Another tab is calibrating: ${progress}.` : refusal || message;
  drawMark("#target", mine && target);
  drawMark("#looking", !busy && looking);
  const advice = !mine ? "" : no_eye ? " No eye is in view." : dot == 1 ? " Look at each dot until it moves." : "";
  write("#advice", news + advice);
  write("#close", mine ? "Esc cancels" : "Esc closes this");
  write("#result", news);
  write("#in_use", !in_use ? "The gaze is not calibrated." : phase == "calibrated" ? "" : `The calibration in use is ${in_use}.`);
  $("#result").classList.toggle("warning", phase == "refused" || !!refusal);
  $("#show").hidden = !has_screen;
  if (mine && overlay.hidden) cancel();
  else if (mine && target && shown != dot && !document.hidden) post("calibration", {tab, shown: dot});
}

$("#setup").onsubmit = async event => {
  event.preventDefault();
  asking = true;
  interruptCalibration("");
  await openScreen();
  if (!overlay.hidden) refusal = sentence(await post("calibration", {tab, screen: screenSize()}));
  asking = false;
};

// The server ignores these from a tab that is not calibrating.
overlay.addEventListener("close", cancel);
addEventListener("pagehide", () => navigator.sendBeacon("calibration", JSON.stringify({tab, screen: null})));
