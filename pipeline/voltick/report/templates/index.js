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
}

const filter = document.getElementById("filter");
let shown = history.state ?? { column: 0, sign: 1, wanted: "" };

headings.forEach((heading, column) => {
  heading.addEventListener("click", () => show({ ...shown, column, sign: column === shown.column ? -shown.sign : 1 }));
});
filter?.addEventListener("input", () => show({ ...shown, wanted: filter.value }));
addEventListener("pageshow", () => show(shown));
addEventListener("hashchange", () => show(shown));
