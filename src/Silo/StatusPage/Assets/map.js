// The map of the shards. It reads like text, from the lowest hash to the highest.
import { hueOf, letterOf } from "./owners.js";
import { byId, element, fill, meter, number, percent, size, term } from "./text.js";

const cardWidth = 110;
const smallCellWidth = 30;
const mostCards = 64;

const map = byId("map");
let shards = [];
let layout = "";
let chosen = null;

// A shard's number is a 1 followed by the bits that its hashes start with.
const depthOf = id => 31 - Math.clz32(id);
const startOf = id => id / 2 ** depthOf(id) - 1;
const hex = (share, digits) => Math.floor(share * 16 ** digits).toString(16).padStart(digits, "0");
const cellOf = shard => byId(`shard-${shard.id}`);
const isServing = shard => shard.state === "Serving";

export function showMap(latest) {
  shards = latest;
  const dense = shards.length > mostCards;
  const fitting = (map.clientWidth - 40) / (dense ? smallCellWidth : cardWidth);
  const columns = 2 ** Math.floor(Math.log2(Math.max(2, fitting)));
  const wanted = `${columns}:${shards.map(shard => shard.id)}`;
  if (wanted !== layout) {
    layout = wanted;
    map.classList.toggle("dense", dense);
    byId("labels").hidden = !dense;
    const rowDepth = Math.ceil(Math.log2(shards.length / columns));
    map.replaceChildren(...cutIntoRows(shards, 0, rowDepth, columns).map(makeRow));
  }

  const label = document.querySelector("#labels :checked").value;
  shards.forEach(shard => paint(cellOf(shard), shard, label));
  showDetails();
}

// Halves the range until its rows are alike, and further where shards have split much more than the rest.
function cutIntoRows(range, depth, rowDepth, columns) {
  if (range.length <= 1 || (depth >= rowDepth && range.length <= columns)) {
    return range.length === 0 ? [] : [range];
  }

  const halfOf = shard => (shard.id >> (depthOf(shard.id) - depth - 1)) & 1;
  return [0, 1].flatMap(half => cutIntoRows(range.filter(shard => halfOf(shard) === half), depth + 1, rowDepth, columns));
}

function makeRow(row) {
  const deepest = Math.max(...row.map(shard => depthOf(shard.id)));
  const cells = row.map(shard => {
    const cell = element("div", "shard");
    cell.id = `shard-${shard.id}`;
    cell.role = "option";
    cell.style.setProperty("--width", 2 ** (deepest - depthOf(shard.id)));

    // Not on entering, which also happens when the arrow keys scroll a cell under a pointer at rest.
    cell.onpointermove = cell.onpointerdown = () => choose(shard.id);
    return cell;
  });
  return element("div", "row", element("span", "hash", hex(startOf(row[0].id), 4)), ...cells);
}

function paint(cell, shard, label) {
  const rebuilding = shard.rebuildProgress !== null;
  const owner = shard.silo === null ? "" : letterOf(shard.silo);
  const load = isServing(shard) ? shard.load.toFixed(3) : "–";
  const activity = !isServing(shard) ? shard.state
    : rebuilding ? `rebuilding ${percent(shard.rebuildProgress)}`
    : `phase ${shard.phase}`;
  const short = !isServing(shard) ? (shard.state === "Damaged" ? "✕" : "?")
    : rebuilding ? percent(shard.rebuildProgress)
    : { owner, load: load.slice(0, 4).replace(/^0/, ""), phase: shard.phase }[label];
  cell.className = `shard owned ${shard.state.toLowerCase()}${rebuilding ? " rebuilding" : ""}`;
  cell.ariaLabel = `Shard ${shard.id} on ${shard.silo ?? "no silo"}, load ${load}, ${activity}`;
  cell.style.setProperty("--hue", shard.silo === null ? 0 : hueOf(shard.silo));
  cell.style.setProperty("--progress", shard.rebuildProgress ?? 0);
  fill(
    cell,
    element("span", "id", `#${shard.id}`),
    element("span", "owner letter", owner),
    element("span", "load", load),
    element("span", "phase", activity),
    element("span", "label", short),
    meter(shard.load));
}

// Until the reader chooses a shard, the details follow the one that matters most.
const shownShard = () => shards.find(shard => shard.id === chosen)
  ?? shards.find(shard => !isServing(shard))
  ?? shards.find(shard => shard.rebuildProgress !== null)
  ?? shards[0];

function choose(id) {
  chosen = id;
  showDetails();
}

function showDetails() {
  const shard = shownShard();
  if (!shard) {
    return;
  }

  map.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
  cellOf(shard).ariaSelected = "true";
  map.setAttribute("aria-activedescendant", cellOf(shard).id);
  const start = startOf(shard.id);
  const end = start + 2 ** -depthOf(shard.id) - 2 ** -32;
  const figures = !isServing(shard) ? [term(shard.state, shard.problem ?? "")] : [
    term("Slots", number(shard.slots)),
    term("Load", shard.load.toFixed(4)),
    term("Phase", shard.phase),
    term("Most probes", shard.dMax),
    term("Tombstones", number(shard.tombstones)),
    term("Memory", size(shard.bytes)),
    term("Stored", size(shard.storedBytes)),
    term("Rebuilds", number(shard.rebuilds)),
    ...(shard.evictions > 0 ? [term("Evicted", number(shard.evictions))] : []),
  ];
  fill(
    byId("details"),
    term("Shard", `#${shard.id}`),
    term("Hashes", `${hex(start, 8)}–${hex(end, 8)}`),
    term("Owner", shard.silo ?? "none"),
    term("Keys", number(shard.count)),
    ...figures);
}

map.addEventListener("keydown", event => {
  const shown = shownShard();
  const rowLength = cellOf(shown).parentElement.childElementCount - 1;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -rowLength, ArrowDown: rowLength }[event.key];
  const next = shards[shards.indexOf(shown) + step];
  if (next) {
    event.preventDefault();
    choose(next.id);
    cellOf(next).scrollIntoView({ block: "nearest" });
  }
});
byId("labels").addEventListener("change", () => showMap(shards));
addEventListener("resize", () => showMap(shards));
