"use strict";
const [search, conflicts, shown] = ["search", "conflicts", "shown"].map((id) => document.getElementById(id));
const openAtFirst = new Set(document.querySelectorAll("#objects details[open]"));

// Shows the leaves that fit, and the nodes on the way to them. Gives their number.
function filter(parent, path, words) {
  let count = 0;
  for (const child of parent.children) {
    if (child.localName === "summary") continue;
    const own = `${path}/${child.querySelector("i").textContent}`.toLowerCase();
    const isFiltered = conflicts.checked || words.length > 0;
    let found;
    if (child.localName === "details") {
      found = filter(child, own, words);
      child.open = isFiltered ? found > 0 : openAtFirst.has(child);
    } else {
      const text = `${own} ${child.lastElementChild.textContent.toLowerCase()}`;
      const fits = words.every((word) => text.includes(word));
      found = Number(fits && (!conflicts.checked || child.classList.contains("conflict")));
    }
    child.hidden = isFiltered && found === 0;
    count += found;
  }
  return count;
}

function update() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const count = filter(document.getElementById("objects"), "", words);
  shown.value = `${count} ${count === 1 ? "value" : "values"}`;
}

search.addEventListener("input", update);
conflicts.addEventListener("change", update);
update();
