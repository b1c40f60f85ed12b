// Asks the server for its state, for as long as the page is open, and sends it requests in order.
const POLL_MS = 50, RETRY_MS = 500, PATIENCE_MS = 10000;
let queue = Promise.resolve(), sent = 0, answered = 0;

// Gives "" if the server agreed, and otherwise the reason.
function post(path, body) {
  sent++;
  return queue = queue
    .then(() => fetch(path, {method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(PATIENCE_MS)}))
    .then(reply => reply.ok ? "" : reply.text())
    .catch(() => "blisscam did not answer")
    .finally(() => answered++);
}

// `draw` gets each state, or null while the server is away, and whether it comes after all of our requests.
async function poll(draw, seen = "") {
  const known = answered;
  const state = await fetch(`state?seen=${seen}`, {cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS)})
    .then(reply => reply.json()).catch(() => null);
  setTimeout(poll, state ? POLL_MS : RETRY_MS, draw, known == sent ? state?.frames : "");
  draw(state, known == sent);
}
