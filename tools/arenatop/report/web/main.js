// The page's head and its controls.

const hasExited = data.state === "exited" && (!data.difference || data.difference.before.state === "exited");

/** @type {Record<string, [string, string]>} */
const RANKINGS = {
  live: hasExited ? ["Left at exit", "Blocks that were never freed."] : ["Live", "Memory that is still allocated."],
  peak: ["Peak", "What was held when the process was at its largest."],
  growth: ["Growth", "Steady gain a second: the leak suspects."],
  calls: ["Allocations", "How many were made, over the whole life of the process."],
  pinned: ["Pinned", "Free memory that stays resident for the sake of these blocks."],
};

/** @param {Side} side @returns {string} */
function describeSide(side) {
  return `${side.command} (pid ${side.pid}, ${side.state}, ${duration(side.age_seconds)})`;
}

/** @returns {void} */
function drawDiagnosis() {
  const [, heading, body, step] = /^([^:.]*[:.])?(.*?)(?: Next: (.*))?$/.exec(data.diagnosis) || [];
  const [, command, rest] = /^(arenatop [^(]*[^( ])?(.*)$/.exec(step || "") || [];

  byId("diagnosis").append(make("b", "", heading || ""), body || (heading ? "" : "No one part of the memory stands out."));
  if (step) byId("diagnosis").append(" Next: ", command ? make("code", "", command) : "", rest);
}

/**
 * Names the site with the most of a ranking.
 * @param {Ranking} ranking @param {string} words @returns {void}
 */
function nameTopSite(ranking, words) {
  const site = ranking.sites.find((each) => !data.difference || Math.abs(changeOf(each)) > 2 * each.error);
  if (!site) return;
  const frame = data.frames[site.stack[0]];
  const figure = data.difference ? signedBytes(changeOf(site)) : bytes(site.value);
  byId("diagnosis").append(make("b", "", words), ` ${frame[0]} ${placeOf(frame, false)} (${figure}). `);
}

/** @returns {void} */
function drawVerdict() {
  const [live, peak] = data.rankings;

  if (!data.difference && !hasExited) {
    drawDiagnosis();
    return;
  }
  if (peak) nameTopSite(peak, data.difference ? "Changed most at the peak:" : "Held most at the peak:");
  nameTopSite(live, !data.difference ? "Left most:" : hasExited ? "Changed most at exit:" : "Changed most:");
  if (data.difference && !byId("diagnosis").hasChildNodes())
    byId("diagnosis").append("No site changed by more than the sampling error.");
}

/** @returns {(string | Node)[][]} Each a name and a figure. */
function tiles() {
  if (data.difference)
    return data.difference.totals.map((total) => [
      `${total.text}: ${bytes(total.before_bytes)} \u2192 ${bytes(total.after_bytes)}`, changeText(total.change_bytes)]);

  /** @param {"live" | "allocs"} field @returns {number} */
  const sum = (field) => data.processes.reduce((total, process) => total + process[field], 0);
  const isOne = data.processCount === 1;
  /** @type {[string, number, (value: number) => string][]} */
  const all = [
    [data.whole, data.state === "running" ? wholeBytes() : 0, bytes],
    ["PSS", data.pss, bytes],
    ["Peak RSS", isOne || data.state !== "running" ? data.peakRss : 0, bytes],
    [isOne ? "Peak allocated" : "Highest peak allocated", Math.max(...data.processes.map((each) => each.peak)), bytes],
    ["Live blocks", isOne && !hasExited ? sum("live") : 0, bytes],
    ["Allocations", sum("allocs"), count],
    [isOne ? "Threads" : "Processes", isOne ? data.threads : data.processCount, count],
  ];
  const known = all.filter(([, value]) => value > 0).map(([name, value, format]) => [name, format(value)]);
  return hasExited ? [...known, ["Left at exit", bytes(sum("live"))]] : known;
}

/** @returns {void} */
function drawHead() {
  const when = new Date((data.started + data.age) * 1000).toLocaleString();

  document.title = `${data.command} \u2013 arenatop report`;
  byId("command").textContent = byId("command").title = data.title;
  byId("identity").textContent = data.difference
    ? `From ${describeSide(data.difference.before)} to ${describeSide(data.difference.after)}`
    : `pid ${data.pid} \u00b7 ${data.state} ${data.state === "running" ? "for" : "after"} ${duration(data.age)} \u00b7 ${when}`;
  drawVerdict();
  byId("tiles").append(...tiles().map(([name, figure]) => make("div", "tile", name, make("b", "", figure))));
  byId("history-remark").textContent = historyRemark();
  byId("excuse").textContent = `${data.excuse} ${data.caveats}`.trim();
  byId("notes").textContent = data.notes;
  byId("footer").textContent = `Made by arenatop ${data.version}. ` + (data.exact ? "Every block was counted."
    : `Sites are estimates, from about one sample in ${bytes(data.interval)}; \u00b1 is one standard error.`);
  for (const label of document.querySelectorAll(".detailed"))
    label.textContent = data.processCount > 1 ? `of pid ${data.detailedPid}` : data.state === "running" ? "" : "at the end";
}

/** @param {Ranking} ranking @returns {void} */
function showRanking(ranking) {
  buildFlame(ranking);
  [...byId("rankings").children].forEach((tab, index) =>
    tab.setAttribute("aria-selected", String(data.rankings[index] === ranking)));
  byId("meaning").textContent = weightOf(flame.root) > 0 ? RANKINGS[ranking.name][1] : ranking.whyNone;
  showSearch();
}

/** @returns {void} */
function showSearch() {
  drawFlame();
  drawSites(flame.ranking, false);
}

/** @param {boolean} isDark @returns {void} */
function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  drawPools();
}

/** @returns {void} */
function addControls() {
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");

  for (const ranking of data.rankings) {
    const tab = byId("rankings").appendChild(make("button", "", RANKINGS[ranking.name][0]));
    tab.setAttribute("role", "tab");
    tab.onclick = () => showRanking(ranking);
  }
  byId("search").oninput = showSearch;
  byId("runtime").onchange = byId("inverted").onchange = () => showRanking(flame.ranking);
  byId("reset").onclick = () => zoomFlame(null);
  byId("theme").onclick = () => setTheme(document.documentElement.dataset.theme !== "dark");
  prefersDark.onchange = () => setTheme(prefersDark.matches);
  onresize = () => [drawHistory, drawFlame, drawPools].forEach((draw) => draw());
  onkeydown = (event) => {
    if (event.key === "Escape") zoomFlame(null);
    if (event.key !== "/" || event.target === byId("search")) return;
    event.preventDefault();
    byId("search").focus();
  };
  setTheme(prefersDark.matches);
}

/** @returns {Ranking} The one that the verdict is about. */
function firstRanking() {
  const wanted = data.state !== "running" ? "peak" : /Growing most/.test(data.diagnosis) ? "growth"
    : /Pinned by/.test(data.diagnosis) ? "pinned" : "live";
  const filled = data.rankings.filter((ranking) => ranking.sites.length > 0);
  return filled.find((ranking) => ranking.name === wanted) || filled[0] || data.rankings[0];
}

drawHead();
drawParts();
drawProcesses();
drawClasses();
addControls();
showRanking(firstRanking());
drawHistory();
