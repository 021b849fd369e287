// The parts of the memory, now and over time.

/** @param {number} part @returns {string} */
function partColour(part) {
  return `var(--part${part})`;
}

/** @returns {number} */
function wholeBytes() {
  return data.parts.reduce((sum, part) => sum + part.bytes, 0);
}

/** @returns {void} */
function drawParts() {
  if (data.difference) {
    fillTable("parts", [
      { title: "Part", isText: true, cell: (part) => {
        const number = data.parts.findIndex((each) => each.name === part.text);
        return swatch(partColour(number < 0 ? 1 : number), part.text);
      } },
      { title: "Before", cell: (part) => bytes(part.before_bytes) },
      { title: "After", cell: (part) => bytes(part.after_bytes) },
      { title: "Change", cell: (part) => changeText(part.change_bytes) },
    ], data.difference.parts);
    return;
  }
  const shown = data.parts.filter((part, number) => part.known || data.history.some((row) => row[number + 1] > 0));
  fillTable("parts", [
    { title: data.state === "running" ? "Part" : "Part, at the end", isText: true,
      cell: (part) => swatch(partColour(data.parts.indexOf(part)), part.name) },
    { title: "Size", cell: (part) => (part.known ? bytes(part.bytes) : make("span", "faint", "unknown")) },
    { title: "Share", cell: (part) => (part.known ? percent(part.bytes, wholeBytes()) : "") },
    { title: "", cell: (part) => make("span", "grew", byteRate(part.rate)) },
  ], shown.reverse());
}

/** @param {number[]} row @returns {string} */
function describeMoment(row) {
  const total = d3.sum(row.slice(1));
  const lines = data.parts.map((part, number) => `${part.name}: ${bytes(row[number + 1])}`);
  const biggest = lines.filter((_, number) => row[number + 1] >= total / 200).reverse();
  return [`${bytes(total)} at ${duration(row[0] / 1000)}`, ...biggest].join("\n");
}

/**
 * Ticks at round numbers of KiB, MiB or GiB.
 * @param {number} top @returns {number[]}
 */
function byteTicks(top) {
  const unit = 1024 ** Math.floor(Math.log(top) / Math.log(1024));
  return d3.scale.linear().domain([0, top / unit]).ticks(4).map((/** @type {number} */ tick) => tick * unit);
}

/** @param {any} svg @param {any} x @param {number} height @returns {void} */
function followPointer(svg, x, height) {
  const cursor = svg.append("line").attr({ class: "cursor", y1: 0, y2: height, visibility: "hidden" });
  const nearest = d3.bisector((/** @type {number[]} */ row) => row[0] / 1000).left;

  svg.on("mousemove", () => {
    const row = data.history[Math.min(nearest(data.history, x.invert(d3.mouse(svg.node())[0])), data.history.length - 1)];
    cursor.attr({ x1: x(row[0] / 1000), x2: x(row[0] / 1000), visibility: "visible" });
    showTip(d3.event, describeMoment(row));
  });
  svg.on("mouseleave", () => {
    cursor.attr("visibility", "hidden");
    hideTip();
  });
}

/** @returns {void} */
function drawHistory() {
  const [left, height, rows] = [64, 210, data.history];
  const top = d3.max(rows, (/** @type {number[]} */ row) => d3.sum(row.slice(1)));

  byId("history").replaceChildren();
  if (!(top > 0)) {
    byId("history").append(make("p", "faint", "It was too brief to have a history."));
    return;
  }
  const width = byId("history").clientWidth;
  const x = d3.scale.linear().domain([rows[0][0] / 1000, rows[rows.length - 1][0] / 1000]).range([left, width - 20]);
  const y = d3.scale.linear().domain([0, top * 1.04]).range([height, 6]);
  const svg = d3.select("#history").append("svg").attr({ width, height: height + 24, role: "img" });
  const layers = d3.layout.stack()(data.parts.map((_, part) => rows.map((row) => ({ x: row[0] / 1000, y: row[part + 1] }))));
  /** @typedef {{x: number, y: number, y0: number}} Point */
  const area = d3.svg.area()
    .x((/** @type {Point} */ point) => x(point.x))
    .y0((/** @type {Point} */ point) => y(point.y0))
    .y1((/** @type {Point} */ point) => y(point.y0 + point.y));

  svg.append("g").attr({ class: "axis", transform: `translate(${left},0)` })
    .call(d3.svg.axis().scale(y).orient("left").tickValues(byteTicks(top)).tickSize(left + 20 - width).tickPadding(6).tickFormat(bytes));
  svg.append("g").attr({ class: "axis", transform: `translate(0,${height})` })
    .call(d3.svg.axis().scale(x).ticks(width / 120).tickFormat(duration));
  svg.selectAll(".layer").data(layers).enter().append("path").attr({ class: "layer", d: area })
    .style("fill", (/** @type {Point[]} */ _, /** @type {number} */ part) => partColour(part));
  followPointer(svg, x, height);
}

/** @returns {string} */
function historyRemark() {
  const whose = data.processCount > 1 ? `of pid ${data.detailedPid}; ` : data.difference ? "of the later side; " : "";
  if (data.history.length === 0) return "";
  if (data.measuredFrom < 0 || data.measuredFrom * 1000 > data.history[data.history.length - 2][0]) return whose + "the heap alone, as allocated";
  if (data.measuredFrom * 1000 <= data.history[8][0]) return whose + "resident, over time";
  return whose + `the heap alone until ${duration(data.measuredFrom)}, then all that is resident`;
}
