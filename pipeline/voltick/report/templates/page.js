"use strict";
// A page that was mailed or copied has left the folder that its links lead into.
if (/\/(assets|baskets|days)\/[^/]+$/.test(location.pathname)) document.body.classList.add("in-report");

// A table that is too wide is set tighter. If that is not enough, each row becomes a block.
function fitTables(within) {
  const place = scrollY;
  for (const box of within.querySelectorAll(".scrolls")) {
    box.classList.remove("tight", "stacked");
    if (box.scrollWidth > box.clientWidth) box.classList.add("tight");
    if (box.scrollWidth > box.clientWidth) box.classList.replace("tight", "stacked");
  }
  // The page was shorter for a moment, which may have moved it.
  if (scrollY !== place) scrollTo(scrollX, place);
}

for (const { tHead, tBodies } of document.querySelectorAll(".scrolls table")) {
  const names = [...tHead.rows[0].cells].map((heading) => heading.textContent);
  for (const cell of tBodies[0].querySelectorAll("td")) {
    cell.dataset.label = names[cell.cellIndex];
    if (cell.textContent === "–") cell.classList.add("missing");
    // Words may wrap, but a date would break at its hyphens.
    if (cell.matches(".text") && !/\d-\d/.test(cell.textContent)) cell.classList.add("words");
  }
}
let fittedWidth = innerWidth;
fitTables(document);
// A phone also resizes when its address bar hides, and a new layout would lose the reader's place.
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth) fitTables(document);
  fittedWidth = innerWidth;
});
addEventListener("toggle", (event) => fitTables(event.target), true);
