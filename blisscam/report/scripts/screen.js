// The grey screen that holds the dots and the ring, and its size in the world.
const overlay = $("#screen");

async function openScreen() {
  overlay.hidden = false;
  await overlay.requestFullscreen?.().catch(() => {});  // If it is refused, the window will do.
  await new Promise(done => setTimeout(done, 300));  // The window takes a moment to grow.
}

function closeScreen() {
  if (!overlay.hidden) overlay.dispatchEvent(new Event("close"));
  overlay.hidden = true;
  if (document.fullscreenElement) document.exitFullscreen();
}

// Half its width and half its height, over its distance.
function screenSize() {
  const perPixel = 2.54 * $("#diagonal").value / Math.hypot(screen.width, screen.height) / $("#distance").value;
  return [overlay.clientWidth, overlay.clientHeight].map(pixels => pixels * perPixel / 2);
}

// `place` runs from -1 to 1, right and up. With none, the mark is hidden.
function drawMark(selector, place) {
  const share = p => `${50 + 50 * Math.max(-1, Math.min(1, p))}%`;
  $(selector).hidden = !place;
  if (place) Object.assign($(selector).style, {left: share(place[0]), top: share(-place[1])});
}

try {
  for (const field of [$("#diagonal"), $("#distance")]) {
    field.value = localStorage[field.id] ?? field.value;
    field.oninput = () => field.checkValidity() && localStorage.setItem(field.id, field.value);
  }
} catch {}  // A browser that forbids storage only forgets the size.

$("#show").onclick = openScreen;
$("#close").onclick = closeScreen;
document.addEventListener("fullscreenchange", () => (!document.fullscreenElement || overlay.hidden) && closeScreen());
document.addEventListener("keydown", event => event.key == "Escape" && closeScreen());
