"use strict";
// The script holds none of the model. It reads text and attributes, and never writes markup.
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];

function onChoice(element, act) {
  element.addEventListener("click", act);
  element.addEventListener("keydown", (event) => event.key === "Enter" && act());
}

function compared(first, second) {
  const [a, b] = [first, second].map((text) => (text === "" ? NaN : Number(text.replace("inf", "Infinity"))));
  if (Number.isNaN(a) && Number.isNaN(b)) return first.localeCompare(second, "en", { numeric: true });
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) ? -1 : 1;
  return (a > b) - (a < b);
}

for (const heading of all("th")) {
  onChoice(heading, () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const cell = (row) => row.cells[heading.cellIndex].textContent;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((one, other) => sign * compared(cell(one), cell(other))));
  });
}

for (const filter of all(".filter")) {
  filter.addEventListener("input", () => {
    const wanted = filter.value.toLowerCase();
    for (const row of all("tbody tr", filter.parentNode)) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  });
}

function enliven(tree) {
  const graph = JSON.parse(tree.dataset.graph);
  const marks = all("[data-event]", tree);
  const status = document.getElementById("status");

  function fold(figure) {
    const starts = all(".folded", figure).map((gate) => gate.dataset.path + ".");
    for (const mark of all("[data-path]", figure)) {
      mark.classList.toggle("folded-away", starts.some((start) => mark.dataset.path.startsWith(start)));
    }
  }

  function reveal(mark) {
    if (!mark) return;
    const figure = mark.closest("figure");
    for (const gate of all(".folded", figure)) gate.classList.remove("folded");
    fold(figure);
    mark.scrollIntoView({ block: "center", inline: "center" });
  }

  for (const gate of all("g[data-gate]", tree)) {
    gate.addEventListener("click", () => {
      gate.classList.toggle("folded");
      fold(gate.closest("figure"));
    });
  }
  for (const transfer of all("g[data-page]", tree)) {
    const page = document.getElementById("page-" + transfer.dataset.page);
    transfer.addEventListener("click", () => page.scrollIntoView({ block: "center" }));
  }

  let zoom = 1;
  for (const [id, factor] of [["larger", 1.25], ["smaller", 0.8]]) {
    document.getElementById(id).addEventListener("click", () => {
      zoom = Math.min(Math.max(zoom * factor, 0.2), 5);
      tree.style.setProperty("--zoom", zoom);
    });
  }

  const search = document.getElementById("search");
  const boxes = marks.filter((mark) => mark.querySelector(":scope > g > rect"));
  let found = [];
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase();
    found = boxes.filter((box) => {
      const text = box.querySelector("title").textContent.toLowerCase();
      return box.classList.toggle("found", wanted !== "" && text.includes(wanted));
    });
    status.textContent = wanted ? found.length + " found; Enter goes to the next" : "";
    reveal(found[0]);
  });
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !found.length) return;
    found.push(found.shift());
    reveal(found[0]);
  });

  // A cut set lights its faults, and each event that they bring about.
  const above = graph.map(() => []);
  graph.forEach((event, at) => event.inputs.forEach((input) => above[input].push(at)));
  function broughtAbout(faults) {
    const counts = graph.map(() => 0);
    const lit = new Set();
    const pending = [];
    function light(at, members) {
      lit.add(at);
      pending.push([at, members]);
    }
    graph.forEach((event, at) => {
      const members = faults.filter((name) => name === event.name || name.replace(/#\d+$/, "") === event.name);
      if (members.length) light(at, members.length);
    });
    for (const [at, members] of pending) {
      for (const gate of above[at]) {
        counts[gate] += members;
        if (!lit.has(gate) && counts[gate] >= graph[gate].needs) light(gate, 1);
      }
    }
    return lit;
  }

  for (const row of all("[data-faults]")) {
    onChoice(row, () => {
      const wasChosen = row.classList.contains("chosen");
      for (const other of all("tr.chosen")) other.classList.remove("chosen");
      row.classList.toggle("chosen", !wasChosen);
      const faults = wasChosen ? [] : JSON.parse(row.dataset.faults);
      const lit = broughtAbout(faults);
      for (const mark of marks) mark.classList.toggle("lit", lit.has(Number(mark.dataset.event)));
      status.textContent = faults.length ? "Lit: " + faults.join(", ") : "";
      reveal(tree.querySelector("g.lit"));
    });
  }
}

all("#tree").forEach(enliven);
