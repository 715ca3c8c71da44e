"use strict";
const table = document.querySelector("table.sortable");
const headings = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows];
const collator = new Intl.Collator("en", { numeric: true });

// A number where the cell carries one, else its text; null where it has no value.
function keyOf(cell) {
  const key = cell.dataset.key;
  if (key === undefined) return cell.textContent === "–" ? null : cell.textContent;
  if (key === "") return null;
  return key === "inf" ? Number.MAX_VALUE : Number(key);
}

function sortBy(column, sign) {
  const heading = headings[column];
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keyed = rows.map((row) => [keyOf(row.cells[column]), row]);
  keyed.sort(([one], [other]) => {
    if (one === null || other === null) return (one === null) - (other === null);
    return sign * (typeof one === "number" ? one - other : collator.compare(one, other));
  });
  const sorted = document.createDocumentFragment();
  for (const [, row] of keyed) sorted.append(row);
  table.tBodies[0].append(sorted);
}

const plain = (text) => text.trim().toLowerCase().replaceAll("_", " ");

// The order and the filter live in the history, so that Back returns to them.
function show(view) {
  history.replaceState(view, "");
  sortBy(view.column, view.sign);
  if (filter && filter.value !== view.wanted) filter.value = view.wanted;
  for (const row of rows) {
    row.hidden = !plain(`${row.cells[0].textContent} ${row.querySelector(".flags").textContent}`).includes(plain(view.wanted));
  }
  shown = view;
  fitTables(document);
}

const filter = document.getElementById("filter");
let shown = history.state ?? { column: 0, sign: 1, wanted: "" };

headings.forEach((heading, column) => {
  heading.addEventListener("click", () => show({ ...shown, column, sign: column === shown.column ? -shown.sign : 1 }));
});
filter?.addEventListener("input", () => show({ ...shown, wanted: filter.value }));
addEventListener("pageshow", () => show(shown));
addEventListener("hashchange", () => show(shown));

// A page on disk cannot look for its neighbours, so the folder's name must tell whether it was mailed.
const folder = decodeURIComponent(location.pathname.split("/").at(-2));
const home = document.getElementById("assets").dataset.home;
const isServedIndex = location.protocol.startsWith("http") && /\/(index\.html)?$/.test(location.pathname);
if (!isServedIndex && folder !== home) {
  const links = [...document.querySelectorAll("a[href]:not([href^='#'])")].map((link) => [link, link.getAttribute("href")]);
  const notice = document.getElementById("moved");
  for (const [link] of links) link.removeAttribute("href");
  document.getElementById("unlinked")?.remove();
  notice.hidden = false;
  notice.querySelector("button").addEventListener("click", () => {
    for (const [link, address] of links) link.setAttribute("href", address);
    notice.hidden = true;
  });
}
