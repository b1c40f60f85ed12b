// Draws one frame of a mode, which brings its own pictures and captions.
function drawPanels({panels}) {
  $("#panels").innerHTML = panels.map(([title, url, caption]) => `<figure>
    <img src="${url}" alt="${title}"><figcaption><b>${title}</b> ${caption}</figcaption></figure>`).join("");
}
