"use strict";
const form = document.querySelector(".filter");
const search = document.getElementById("search");
const boxes = [...form.querySelectorAll("input[type=checkbox]")];
const rows = [...document.querySelectorAll("tr[data-verdict]")];
const cases = [...document.querySelectorAll("details[data-verdict]")];
const texts = new Map();

function textOf(element) {
  if (!texts.has(element)) {
    const own = element.matches("tr") ? element : element.querySelector("summary");
    const command = element.querySelector("pre")?.textContent ?? "";
    const clause = element.dataset.clause ?? "";
    texts.set(element, `${clause} ${own.textContent} ${command}`.toLowerCase());
  }
  return texts.get(element);
}

function applyFilter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const ticked = new Set(boxes.filter((box) => box.checked).map((box) => box.value));
  const all = ticked.size === boxes.length;
  for (const element of [...rows, ...cases]) {
    const wanted = all || ticked.has(element.dataset.verdict);
    element.hidden = !(wanted && words.every((word) => textOf(element).includes(word)));
  }
  for (const clause of document.querySelectorAll(".matrix > tbody")) {
    clause.hidden = !clause.querySelector("tr[data-verdict]:not([hidden])");
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").value = `${shown} of ${rows.length}`;
}

function showOnly(verdict) {
  search.value = "";
  for (const box of boxes) box.checked = !verdict || box.value === verdict;
  applyFilter();
}

function reveal(id) {
  const target = document.getElementById(id);
  if (!target) return;
  if (target.hidden) showOnly("");
  if (target.matches("details")) target.open = true;
  target.scrollIntoView();
}

form.hidden = false;
form.addEventListener("input", applyFilter);
form.addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link?.dataset.only) showOnly(link.dataset.only);
  else if (link) reveal(link.hash.slice(1));
});
addEventListener("hashchange", () => reveal(location.hash.slice(1)));
// Paper gets signed, so it must never show a filtered list.
addEventListener("beforeprint", () => {
  showOnly("");
  for (const each of cases) each.open ||= each.dataset.verdict === "fail";
});
applyFilter();
reveal(location.hash.slice(1));
