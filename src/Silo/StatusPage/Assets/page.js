// Polls the silo that served the page, and shows all but the map.
import { showMap } from "./map.js";
import { hueOf, letterOf } from "./owners.js";
import { byId, counted, element, fill, meter, number, size, term } from "./text.js";

const restingPause = 1000;
const busyPause = 250;
const patience = 5000;
const mostProblems = 8;
const tones = { Serving: "good", Joining: "warn", Draining: "warn", Unreachable: "bad" };

const sum = (items, name) => items.reduce((total, item) => total + item[name], 0);
const badge = (tone, text) => element("span", `badge ${tone}`, text);

// A shard that is being loaded is part of every failover, and mends itself.
const toneOf = problem => problem.failsCalls && problem.kind !== "ShardLoading" ? "bad" : "warn";
let lastHeard = null;

function announce(tone, health, notice) {
  byId("health").className = `badge ${tone}`;
  byId("notice").className = `notice ${tone}`;
  byId("notice").hidden = !notice;
  fill(byId("health"), health);
  fill(byId("notice"), notice ?? "");
  document.title = `DistCuckoo: ${health}`;
}

function show({ silo, notReady, cluster }) {
  fill(byId("source"), `Live from ${silo}`);
  document.querySelector("main").hidden = !cluster;
  if (!cluster) {
    announce("warn", "Starting", notReady);
    return;
  }

  // The list of problems has the other reasons.
  const phase = notReady?.split("\n").find(line => line.startsWith("The silo is"));
  const tone = cluster.problems.some(problem => toneOf(problem) === "bad") ? "bad"
    : cluster.problems.length > 0 || notReady ? "warn"
    : "good";
  announce(tone, headline(cluster), phase && `${silo} is not ready. ${phase}`);
  showTotals(cluster);
  showProblems(cluster.problems, tone);
  showMaintenance(cluster);
  fill(byId("silos"), ...[...cluster.silos, ...cluster.deadSilos].map(makeSilo));
  showMap(cluster.shards);
}

function headline({ shards, problems }) {
  const [damaged, unavailable] = ["Damaged", "Unavailable"].map(state => shards.filter(shard => shard.state === state).length);
  return damaged > 0 ? `${counted(damaged, "shard")} damaged`
    : unavailable > 0 ? `${counted(unavailable, "shard")} unavailable`
    : problems.some(problem => problem.failsCalls) ? "Calls are failing"
    : "All shards serving";
}

function showTotals({ count, evictPrefixes, silos, deadSilos, shards }) {
  const serving = shards.filter(shard => shard.state === "Serving");
  const [keys, bytes, slots] = ["count", "bytes", "slots"].map(name => sum(serving, name));
  const overhead = (bytes - sum(serving, "payloadBytes")) / keys;
  fill(
    byId("totals"),
    term("Keys", number(count)),
    term("Memory", size(sum(shards, "bytes"))),
    term("Overhead per key", keys === 0 ? "–" : `${number(Math.round(overhead * 10) / 10)} B`),
    term("Load", slots === 0 ? "–" : (keys / slots).toFixed(3)),
    ...(evictPrefixes ? [term("Evicted", number(sum(serving, "evictions")))] : []),
    term("Shards serving", `${number(serving.length)} of ${number(shards.length)}`),
    term("Silos serving", `${silos.filter(silo => silo.state === "Serving").length} of ${silos.length + deadSilos.length}`));
}

function showProblems(problems, tone) {
  const rest = problems.length - mostProblems;
  byId("trouble").hidden = problems.length === 0;
  byId("trouble").className = `panel ${tone}`;
  fill(
    byId("problems"),
    ...problems.slice(0, mostProblems).map(problem =>
      element("li", "", badge(toneOf(problem), problem.failsCalls ? "Failing" : "Warning"), problem.message)),
    rest > 0 ? element("li", "quiet", `and ${number(rest)} more`) : "");
}

function showMaintenance({ maintenance: plan, shards }) {
  byId("maintenance").hidden = !plan;
  if (!plan) {
    return;
  }

  const total = plan.done.length + plan.pending.length;
  const current = shards.find(shard => shard.id === plan.currentShard);
  const share = total === 0 ? 1 : (plan.done.length + (current?.rebuildProgress ?? 0)) / total;
  const skipped = plan.done.filter(step => step.problem).length;
  const measured = plan.done.filter(step => step.before && step.after);
  const bytes = side => size(sum(measured.map(step => step[side]), "bytes"));
  const title = plan.kind === "Rebuild" ? `Rolling rebuild to load ${plan.targetLoad}` : "Split";
  fill(byId("plan"), `${title}: ${plan.state.toLowerCase()}`);
  fill(byId("plan-detail"), [
    `${number(plan.done.length)} of ${counted(total, "shard")} done`,
    skipped > 0 && `${number(skipped)} skipped`,
    measured.length > 0 && `from ${bytes("before")} to ${bytes("after")}`,
    current && `now #${current.id}`,
  ].filter(Boolean).join(" · "));
  byId("plan-meter").style.setProperty("--share", share);
  byId("plan-meter").ariaValueNow = Math.floor(share * 100);
}

function makeSilo(silo) {
  const state = silo.condition
    ? badge(silo.condition === "loading" ? "warn" : "bad", silo.condition)
    : badge(tones[silo.state] ?? "", silo.state);
  const used = silo.state === "Unreachable" && silo.bytes === 0 ? "?" : size(silo.bytes);
  const card = element(
    "li",
    `silo panel owned${silo.condition === "dead" ? " dead" : ""}`,
    element("div", "line", element("span", "letter", letterOf(silo.name)), element("strong", "", silo.name), state),
    element(
      "div",
      "line quiet",
      element("span", "", `${silo.host} · ${counted(silo.shards, "shard")}`),
      element("span", "", `${used} of ${size(silo.maxBytes)}`)),
    meter(silo.bytes / silo.maxBytes));
  card.style.setProperty("--hue", hueOf(silo.name));
  return card;
}

async function fetchReport() {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(patience) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  // A report calls every silo, which a tab in the background is not worth.
  if (document.hidden && lastHeard) {
    setTimeout(poll, restingPause);
    return;
  }

  const report = await fetchReport();
  const busy = report?.cluster?.maintenance?.state === "Running" && report.cluster.shards.length <= 256;
  setTimeout(poll, busy ? busyPause : restingPause);
  document.body.classList.toggle("stale", !report);
  if (report) {
    lastHeard = new Date();
    show(report);
  } else {
    const age = lastHeard ? ` What you see is from ${lastHeard.toLocaleTimeString()}.` : "";
    fill(byId("source"));
    announce("bad", "Connection lost", `This silo does not answer, though others may.${age} The page keeps trying.`);
  }
}

poll();
