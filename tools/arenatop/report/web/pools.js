// The pool map: a cell for each pool, or for a few, coloured by how full it is.

/** @type {(share: number) => string} */
const fillColour = d3.scale.linear().domain([0, 0.5, 1]).range(["#e5534b", "#f0b429", "#3fa45b"]);

/** @param {number} cell @returns {string} */
function describeCell(cell) {
  const mark = data.pools.cells[cell];
  const place = `Arena ${Math.floor((cell * data.pools.perCell) / 64)}\n`;
  if (mark === "." || mark === "o") return place + (mark === "o" ? "Empty, and resident" : "Released");
  return place + `${data.pools.sizes[cell]} B blocks, ${10 * +mark} to ${10 * +mark + 10}% full`;
}

/** @returns {void} */
function drawPools() {
  const { cells, perCell, poolBytes } = data.pools;
  const canvas = /** @type {HTMLCanvasElement} */ (byId("pools"));
  const perRow = cells.length <= 4096 ? 64 : 128;
  const side = canvas.clientWidth / perRow;
  const theme = getComputedStyle(document.documentElement);
  /** @type {Record<string, string>} */
  const plain = { ".": theme.getPropertyValue("--line"), o: theme.getPropertyValue("--part2") };

  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = Math.max(1, Math.ceil(cells.length / perRow) * side * devicePixelRatio);

  const brush = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  brush.scale(side * devicePixelRatio, side * devicePixelRatio);
  [...cells].forEach((mark, cell) => {
    brush.fillStyle = plain[mark] || fillColour(+mark / 9);
    brush.fillRect(cell % perRow, Math.floor(cell / perRow), 0.86, 0.86);
  });
  canvas.onmouseleave = hideTip;
  canvas.onmousemove = (event) => {
    const cell = Math.floor(event.offsetY / side) * perRow + Math.floor(event.offsetX / side);
    if (cell >= 0 && cell < cells.length) showTip(event, describeCell(cell));
    else hideTip();
  };
  byId("pools-key").replaceChildren(
    swatch(fillColour(1), "full"), swatch(fillColour(0.5), "half"), swatch(fillColour(0), "sparse"),
    swatch(plain.o, "empty"), swatch(plain["."], "released"),
    make("span", "", `A cell is ${perCell === 1 ? "one pool" : perCell + " pools"}: ${bytes(perCell * poolBytes)}.`));
}
