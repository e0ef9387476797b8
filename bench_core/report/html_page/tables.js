for (const heading of document.querySelectorAll(".sortable thead th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = (first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
      if (heading.cellIndex === 0) return sign * a.innerText.trim().localeCompare(b.innerText.trim());
      const [x, y] = [a.dataset.value, b.dataset.value];
      // Cells without a figure stay last, whichever way the rest go.
      return x === "" || y === "" ? (x === "") - (y === "") : sign * (x - y);
    };
    body.append(...[...body.rows].sort(compare));
  });
}

const boxes = [...document.querySelectorAll("#agents input")];
const isPicked = (agent) => agent < 0 || boxes[agent].checked;

function pickAgents() {
  for (const part of document.querySelectorAll("[data-agent]")) part.hidden = !isPicked(part.dataset.agent);
  document.dispatchEvent(new Event("picked"));
}

document.getElementById("agents").addEventListener("change", pickAgents);
for (const button of document.querySelectorAll("[data-pick]")) {
  button.addEventListener("click", () => {
    for (const box of boxes) box.checked = button.dataset.pick === "all";
    pickAgents();
  });
}

function pickProblems() {
  const track = document.getElementById("track")?.value;
  const menu = document.getElementById("environment");
  if (track && menu.selectedOptions[0].dataset.track !== track) menu.value = "";
  for (const part of document.querySelectorAll("[data-track]")) {
    const other = part.matches(".environment") && menu.value && part.id !== menu.value;
    part.hidden = Boolean(other || (track && part.dataset.track !== track));
  }
  document.getElementById("ranking").hidden = Boolean(menu.value);
  document.getElementById("wins").hidden = Boolean(menu.value || track);
}

for (const menu of document.querySelectorAll(".picks select")) menu.addEventListener("change", pickProblems);
