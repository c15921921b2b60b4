// Strings become text nodes here and nowhere else, so nothing that a silo reports is ever read as markup.
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export const byId = id => document.getElementById(id);

export const term = (name, value) => element("div", "", element("dt", "", name), element("dd", "", value));

// Leaves equal content alone, so that a reader's selection outlives the next report.
export function fill(parent, ...children) {
  const fresh = parent.cloneNode();
  fresh.append(...children);
  if (!fresh.isEqualNode(parent)) {
    parent.replaceChildren(...fresh.childNodes);
  }
}

export function meter(share) {
  const made = element("div", "meter");
  made.style.setProperty("--share", Math.min(1, share).toFixed(3));
  return made;
}

const grouping = new Intl.NumberFormat("en");

export const number = value => grouping.format(value);

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const percent = share => `${Math.floor(share * 100)}%`;

export function size(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}
