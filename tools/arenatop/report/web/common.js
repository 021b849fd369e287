// What the report's scripts share. Names come from other people's programs, so they only ever go
// into the page as text.
"use strict";

/** @param {string} id @returns {HTMLElement} */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id @returns {HTMLInputElement} */
function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @type {Data} */
const data = JSON.parse(byId("data").textContent || "");

/** @param {string} tag @param {string} className @param {(string | Node)[]} children @returns {HTMLElement} */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** @param {number} value @param {number} step @param {string[]} units @returns {string} */
function scaled(value, step, units) {
  let unit = 0;
  for (; value >= 999.5 && unit + 1 < units.length; unit++) value /= step;
  return value.toFixed(unit === 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2) + units[unit];
}

/** @param {number} value @returns {string} */
function bytes(value) {
  return scaled(value, 1024, [" B", " KiB", " MiB", " GiB", " TiB", " PiB"]);
}

/** @param {number} value @returns {string} */
function count(value) {
  return scaled(value, 1000, ["", "k", "M", "G", "T"]);
}

/** @param {number} value @returns {string} */
function signedBytes(value) {
  return value === 0 ? "0" : (value > 0 ? "+" : "\u2212") + bytes(Math.abs(value));
}

/** @param {number} value @returns {string} */
function byteRate(value) {
  return value === 0 ? "" : signedBytes(value) + "/s";
}

/** @param {number} part @param {number} whole @returns {string} */
function percent(part, whole) {
  const share = whole > 0 ? (100 * part) / whole : 0;
  return share > 0 && share < 0.5 ? "<1%" : share.toFixed(0) + "%";
}

/** @param {number} seconds @returns {string} */
function duration(seconds) {
  if (seconds > 0 && seconds < 1) return Math.round(seconds * 1000) + " ms";
  if (seconds < 120) return +seconds.toFixed(seconds < 10 ? 2 : 1) + " s";
  const [steps, big, small] = seconds < 7200 ? [Math.round(seconds), "m", "s"] : [Math.round(seconds / 60), "h", "m"];
  return Math.floor(steps / 60) + big + String(steps % 60).padStart(2, "0") + small;
}

/** @param {number} change @returns {HTMLElement} */
function changeText(change) {
  return make("span", change > 0 ? "grew" : change < 0 ? "shrank" : "faint", signedBytes(change));
}

/** @param {string} colour @param {string} text @returns {HTMLElement} */
function swatch(colour, text) {
  const square = make("span", "swatch");
  square.style.background = colour;
  return make("span", "", square, text);
}

/** @param {[number, string][]} pieces Each a share of the width, and a colour. @returns {HTMLElement} */
function meter(...pieces) {
  const bar = make("div", "meter");
  for (const [share, colour] of pieces) {
    const piece = bar.appendChild(make("div", ""));
    piece.style.width = 100 * share + "%";
    piece.style.background = colour;
  }
  return bar;
}

/**
 * @template Row
 * @param {string} id @param {Column<Row>[]} columns @param {Row[]} rows
 * @returns {HTMLElement[]} The rows' elements.
 */
function fillTable(id, columns, rows) {
  /** @param {string} tag @param {(column: Column<Row>) => string | Node} content @returns {HTMLElement} */
  const line = (tag, content) =>
    make("tr", "", ...columns.map((each) => make(tag, each.isText ? "text" : "", content(each))));
  const lines = rows.map((row) => line("td", (column) => column.cell(row)));

  byId(id).replaceChildren(...(rows.length > 0 ? [line("th", (each) => each.title), ...lines] : []));
  return lines;
}

/** @param {MouseEvent} event @param {string} text Its first line is a heading. @returns {void} */
function showTip(event, text) {
  const tip = byId("tip");
  tip.textContent = text;
  tip.hidden = false;
  tip.style.left = "0";
  tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 24)) + "px";
  tip.style.top = Math.min(event.clientY + 18, innerHeight - tip.offsetHeight - 8) + "px";
}

/** @returns {void} */
function hideTip() {
  byId("tip").hidden = true;
}

/** @param {Frame} frame @param {boolean} isWhole With its directories. @returns {string} */
function placeOf([, file, line], isWhole) {
  return (isWhole ? file : file.slice(file.lastIndexOf("/") + 1)) + (line > 0 ? ":" + line : "");
}

/** @param {Ranking} ranking @param {number} value @returns {string} */
function figureOf(ranking, value) {
  return ranking.name === "calls" ? count(value) : bytes(value) + (ranking.name === "growth" ? "/s" : "");
}

/** @returns {boolean[]} For each frame, whether the search finds it. Empty with no search. */
function findFrames() {
  const wanted = inputById("search").value.trim().toLowerCase();
  if (wanted === "") return [];
  return data.frames.map((frame) => `${frame[0]} ${placeOf(frame, true)}`.toLowerCase().includes(wanted));
}
