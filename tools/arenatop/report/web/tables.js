// The tables of sites, processes and size classes.

const FIRST_SITES = 10;

/** @param {number} frame @param {boolean} isWhole @returns {(string | Node)[]} */
function frameText(frame, isWhole) {
  return [data.frames[frame][0], make("span", "place", placeOf(data.frames[frame], isWhole))];
}

/** @param {Site} site @returns {number} */
function changeOf(site) {
  return site.value - (site.before || 0);
}

/** @param {Ranking} ranking @returns {Column<Site>[]} */
function siteColumns(ranking) {
  const most = Math.abs(changeOf(ranking.sites[0]));
  /** @type {Column<Site>} */
  const name = { title: "Site", isText: true, cell: (site) => make("div", "", ...frameText(site.stack[0], false)) };

  if (!data.difference)
    return [
      { title: "Amount", cell: (site) => make("b", "", figureOf(ranking, site.value)) },
      { title: "\u00b1", cell: (site) => make("span", "faint", site.error > 0 ? percent(site.error, site.value) : "") },
      { title: "", cell: (site) => meter([site.value / most, "var(--accent)"]) },
      name,
      { title: "Sizes", cell: (site) => make("span", "faint", site.sizes) },
    ];
  return [
    { title: "Change", cell: (site) => make("b", "", changeText(changeOf(site))) },
    { title: "\u00b1", cell: (site) => make("span", "faint", site.error > 0 ? bytes(site.error) : "") },
    { title: "Before", cell: (site) => bytes(site.before || 0) },
    { title: "After", cell: (site) => bytes(site.value) },
    name,
    { title: "", cell: (site) => make("span", "faint", Math.abs(changeOf(site)) <= 2 * site.error ? "within the error" : "") },
  ];
}

/** @param {HTMLElement} line @param {Site} site @returns {void} */
function toggleCallers(line, site) {
  const cell = /** @type {HTMLElement} */ (line.querySelector(".text"));
  const opens = !line.classList.toggle("closed");

  cell.replaceChildren(
    ...site.stack.slice(0, opens ? undefined : 1)
      .map((frame, level) => make("div", level > 0 ? "caller" : "", ...frameText(frame, opens))));
}

/** @param {Ranking} ranking @param {boolean} showsAll @returns {void} */
function drawSites(ranking, showsAll) {
  const found = findFrames();
  const sites = ranking.sites.filter((site) => found.length === 0 || site.stack.some((frame) => found[frame]));
  const shown = showsAll ? sites : sites.slice(0, FIRST_SITES);

  fillTable("sites", shown.length > 0 ? siteColumns(ranking) : [], shown).forEach((line, index) => {
    line.className = "site closed";
    line.tabIndex = 0;
    line.onclick = () => toggleCallers(line, shown[index]);
    line.onkeydown = (event) => event.key === "Enter" && toggleCallers(line, shown[index]);
  });
  byId("more").hidden = shown.length === sites.length;
  byId("more").textContent = `Show ${sites.length - shown.length} more`;
  byId("more").onclick = () => drawSites(ranking, true);
}

/** @returns {void} */
function drawProcesses() {
  const runs = data.state === "running";
  /** @param {number} value @returns {string} */
  const known = (value) => (value > 0 ? bytes(value) : "\u2013");
  /** @type {Column<Process>[]} */
  const living = [
    { title: "PSS", cell: (process) => known(process.pss) },
    { title: "RSS", cell: (process) => known(process.rss) },
    { title: "Growth", cell: (process) => make("span", process.rate > 0 ? "grew" : "", byteRate(process.rate)) },
  ];

  byId("processes-section").hidden = data.processCount === 1;
  fillTable("processes", [
    { title: "PID", cell: (process) => String(process.pid) },
    ...(runs ? living : []),
    { title: "Peak", cell: (process) => bytes(process.peak) },
    { title: runs ? "Live" : "Left", cell: (process) => bytes(process.live) },
    { title: "Allocations", cell: (process) => count(process.allocs) },
    { title: "Command", isText: true, cell: (process) => "\u2003".repeat(Math.min(process.depth, 8)) + process.title },
  ], data.processes);
}

/** @returns {void} */
function drawClasses() {
  const used = data.classes.filter((row) => row.allocs > 0);
  const most = Math.max(1, ...used.map((row) => (row.live_blocks + row.free_blocks) * row.size));

  fillTable("classes", [
    { title: "Class", cell: (row) => row.size + " B" },
    { title: "Allocations", cell: (row) => count(row.allocs) },
    { title: "Live", cell: (row) => bytes(row.live_blocks * row.size) },
    { title: "Free", cell: (row) => bytes(row.free_blocks * row.size) },
    { title: "", isText: true, cell: (row) =>
      meter([(row.live_blocks * row.size) / most, partColour(0)], [(row.free_blocks * row.size) / most, partColour(1)]) },
  ], used);
}
