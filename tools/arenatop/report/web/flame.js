// The flame graph. Callers are above their callees, and a click zooms in.

const ROW_HEIGHT = 22;
const OWNERS = ["runtime", "Python's library", "packages and libraries", "your own code"];

const flame = {
  ranking: data.rankings[0],
  root: newFlameNode(-1, null),
  /** @type {FlameNode | null} */
  zoomed: null,
};

/** @param {number} frame @param {FlameNode | null} parent @returns {FlameNode} */
function newFlameNode(frame, parent) {
  return { frame, parent, children: new Map(), before: 0, after: 0 };
}

/** @param {FlameNode} node @returns {number} */
function weightOf(node) {
  return node.before + node.after;
}

/**
 * What each node of the stored tree has beyond its children.
 * @param {number} column @returns {number[]}
 */
function ownFigures(column) {
  const own = data.tree.map((node) => node[column + 2]);
  data.tree.slice(1).forEach((node) => (own[node[0]] -= node[column + 2]));
  return own.map((figure) => Math.max(figure, 0));
}

/** @param {number} node @returns {number[]} Its frames, outermost first, as the controls want them. */
function framesOf(node) {
  const all = [];
  for (; node !== 0; node = data.tree[node][0]) all.push(data.tree[node][1]);

  const own = all.filter((frame) => data.frames[frame][3] !== 0);
  const shown = inputById("runtime").checked || own.length === 0 ? all : own;
  return inputById("inverted").checked ? shown : shown.reverse();
}

/** @param {Ranking} ranking @returns {void} */
function buildFlame(ranking) {
  const after = ownFigures(ranking.column);
  const before = data.difference ? ownFigures(ranking.column - 1) : after.map(() => 0);

  flame.ranking = ranking;
  flame.root = newFlameNode(-1, null);
  flame.zoomed = null;
  after.forEach((figure, stored) => {
    if (figure + before[stored] === 0) return;
    let leaf = flame.root;
    for (const frame of framesOf(stored)) {
      const child = leaf.children.get(frame) || newFlameNode(frame, leaf);
      leaf.children.set(frame, child);
      leaf = child;
    }
    for (let node = /** @type {FlameNode | null} */ (leaf); node; node = node.parent) {
      node.after += figure;
      node.before += before[stored];
    }
  });
}

/** @param {FlameNode} top @param {number} least The narrowest share to draw. @returns {FlameBox[]} */
function layOutFlame(top, least) {
  const above = [];
  for (let node = top.parent; node; node = node.parent) above.unshift(node);

  const boxes = [...above, top].map((node, row) => ({ node, left: 0, width: 1, row }));
  for (let next = above.length; next < boxes.length; next++) {
    let { left } = boxes[next];
    for (const node of [...boxes[next].node.children.values()].sort((a, b) => weightOf(b) - weightOf(a))) {
      const width = weightOf(node) / weightOf(top);
      if (width >= least) boxes.push({ node, left, width, row: boxes[next].row + 1 });
      left += width;
    }
  }
  return boxes;
}

/** @param {FlameNode} node @returns {string} */
function flameColour(node) {
  if (!data.difference) return `var(--owner${node.frame < 0 ? 0 : data.frames[node.frame][3]})`;
  const change = (node.after - node.before) / Math.max(node.after, node.before);
  return `color-mix(in srgb, var(${change > 0 ? "--grew" : "--shrank"}) ${Math.round(100 * Math.abs(change))}%, var(--same))`;
}

/** @param {FlameNode} node @returns {string} */
function flameFigure(node) {
  if (data.difference) return `${bytes(node.before)} \u2192 ${bytes(node.after)}`;
  return figureOf(flame.ranking, node.after);
}

/** @param {FlameNode} node @param {boolean} isWhole @returns {string[]} */
function flameName(node, isWhole) {
  return node.frame < 0 ? ["all"] : [data.frames[node.frame][0], placeOf(data.frames[node.frame], isWhole)];
}

/** @param {FlameNode} node @param {boolean[]} found @returns {number} */
function weightFound(node, found) {
  if (found[node.frame]) return weightOf(node);
  return d3.sum([...node.children.values()], (/** @type {FlameNode} */ child) => weightFound(child, found));
}

/** @param {FlameNode | null} node @returns {void} */
function zoomFlame(node) {
  flame.zoomed = node === flame.root ? null : node;
  hideTip();
  drawFlame();
}

/** @param {FlameBox} box @returns {void} */
function explainBox({ node }) {
  const share = data.difference ? signedBytes(node.after - node.before) : percent(node.after, flame.root.after);
  showTip(d3.event, [...flameName(node, true), `${flameFigure(node)} (${share})`].filter(Boolean).join("\n"));
}

/** @returns {void} */
function drawFlame() {
  const top = flame.zoomed || flame.root;
  const pixels = byId("flame").clientWidth;
  const boxes = weightOf(top) > 0 ? layOutFlame(top, 1 / pixels) : [];
  const topRow = boxes.findIndex((box) => box.node === top);
  const found = findFrames();
  const matched = weightFound(flame.root, found);

  byId("flame").replaceChildren();
  byId("flame").style.height = ROW_HEIGHT * (boxes.length > 0 ? boxes[boxes.length - 1].row + 1 : 0) + "px";
  d3.select("#flame").selectAll(".frame").data(boxes).enter().append("div")
    .each(/** @this {HTMLElement} @param {FlameBox} box */ function ({ node, left, width, row }) {
      this.className = "frame" + (row < topRow ? " above" : "") + (found[node.frame] ? " match" : "");
      Object.assign(this.style, { left: 100 * left + "%", width: 100 * width + "%", top: row * ROW_HEIGHT + "px" });
      this.style.background = flameColour(node);
      if (width * pixels > 24) this.textContent = [...flameName(node, false), flameFigure(node)].filter(Boolean).join(" \u00b7 ");
    })
    .on({ click: (/** @type {FlameBox} */ box) => zoomFlame(box.node), mousemove: explainBox, mouseleave: hideTip });
  inputById("reset").disabled = flame.zoomed === null;
  byId("matched").textContent = found.length === 0 ? "" : `The search finds ${percent(matched, weightOf(flame.root))}.`;
  drawFlameKey(boxes);
}

/** @param {FlameBox[]} boxes @returns {void} */
function drawFlameKey(boxes) {
  const owners = new Set(boxes.filter((box) => box.node.frame >= 0).map((box) => data.frames[box.node.frame][3]));
  const key = data.difference
    ? [swatch("var(--grew)", "grew"), swatch("var(--shrank)", "shrank"), make("span", "", "A frame's width is both sides together.")]
    : [...owners].sort().reverse().map((owner) => swatch(`var(--owner${owner})`, OWNERS[owner]));

  byId("flame-key").replaceChildren(...(boxes.length > 0 ? [...key, make("span", "", "Click a frame to zoom in.")] : []));
}
