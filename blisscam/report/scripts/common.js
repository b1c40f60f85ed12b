// What all the scripts use. They are put into each page, so that a report is one file.
const $ = selector => document.querySelector(selector);
const number = n => n.toLocaleString("en", {maximumFractionDigits: 3});
const plural = (count, noun) => `${number(count)} ${noun}${count == 1 ? "" : "s"}`;
const sentence = text => text ? `${text[0].toUpperCase()}${text.slice(1)}.` : "";

// Unchanged text is left alone, so that it can be selected and a screen reader says it once.
function write(selector, text) {
  if ($(selector).textContent != text) $(selector).textContent = text;
}
