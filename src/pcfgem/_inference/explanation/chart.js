// Lets the reader choose an entry of a chart, with a pointer or with the keyboard.
"use strict";

const chosenIn = (section) => section.querySelector('.entry[aria-pressed="true"]');
const sumsOf = (entry) => document.getElementById(`${entry.id}-sums`);

function spanOf(element) {
  const { start, end } = element.closest(".cell").dataset;
  return { start: Number(start), end: Number(end) };
}

// Outlines the cells from which a row of the sums takes its factors.
function markFactors(section, row) {
  const spans = row?.dataset.spans.split(" ") ?? [];
  for (const cell of section.querySelectorAll(".cell")) {
    cell.classList.toggle("factor", spans.includes(`${cell.dataset.start}-${cell.dataset.end}`));
  }
}

function setChosen(entry, isChosen) {
  entry.setAttribute("aria-pressed", isChosen);
  entry.tabIndex = isChosen ? 0 : -1;
  sumsOf(entry).hidden = !isChosen;
}

function choose(entry) {
  const section = entry.closest("section");
  const { start, end } = spanOf(entry);
  setChosen(chosenIn(section), false);
  setChosen(entry, true);
  section.querySelectorAll(".word").forEach((word, position) => {
    word.classList.toggle("covered", start <= position && position < end);
  });
  markFactors(section, null);
}

function goTo(entry) {
  choose(entry);
  entry.focus({ preventScroll: true });
  entry.scrollIntoView({ block: "nearest", inline: "nearest" });
}

// Up and down go through a cell, and then to the nearest cell of the next row that has an entry.
function aboveOrBelow(entry, step) {
  const entries = [...entry.closest(".chart").querySelectorAll(".entry")];
  if (step < 0) entries.reverse();
  const later = entries.slice(entries.indexOf(entry) + 1);
  if (later[0]?.parentNode === entry.parentNode) return later[0];
  const row = later.find((other) => other.closest(".row") !== entry.closest(".row"));
  if (!row) return null;
  const middle = (other) => spanOf(other).start + spanOf(other).end;
  const distance = (other) => Math.abs(middle(other) - middle(entry));
  return later
    .filter((other) => other.closest(".row") === row.closest(".row"))
    .reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

// Left and right go through the cells as through lines of text, so that they reach every cell.
function beside(entry, step) {
  const cells = [...entry.closest(".chart").querySelectorAll(".cell:not(.empty)")];
  return cells[cells.indexOf(entry.parentNode) + step]?.querySelector(".entry");
}

const MOVES = {
  ArrowUp: (entry) => aboveOrBelow(entry, -1),
  ArrowDown: (entry) => aboveOrBelow(entry, 1),
  ArrowLeft: (entry) => beside(entry, -1),
  ArrowRight: (entry) => beside(entry, 1),
};

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key === "Escape" && event.target.closest(".panel")) {
    goTo(chosenIn(event.target.closest("section")));
  } else if (event.key in MOVES && event.target.matches("button.entry")) {
    event.preventDefault();
    goTo(MOVES[event.key](event.target) ?? event.target);
  }
});

document.addEventListener("click", (event) => {
  const entry = event.target.closest("button.entry");
  const link = event.target.closest('a[href^="#"]');
  if (entry) goTo(entry);
  if (!link) return;
  // In a notebook's frame, following the link would load the notebook itself.
  event.preventDefault();
  const target = document.getElementById(link.getAttribute("href").slice(1));
  if (target.matches(".entry")) goTo(target);
  else {
    target.scrollIntoView();
    chosenIn(target)?.focus({ preventScroll: true });
  }
});

for (const type of ["mouseover", "focusin"]) {
  document.addEventListener(type, (event) => {
    const section = event.target.closest("section");
    if (section) markFactors(section, event.target.closest("tr[data-spans]"));
  });
}

// A chart that is wider than its frame starts with the chosen entry in the middle.
for (const chart of document.querySelectorAll(".chart")) {
  const entry = chosenIn(chart);
  if (!entry) continue;
  choose(entry);
  chart.scrollLeft = entry.offsetLeft + (entry.offsetWidth - chart.clientWidth) / 2;
  chart.scrollTop = entry.offsetTop - chart.clientHeight / 2;
}
