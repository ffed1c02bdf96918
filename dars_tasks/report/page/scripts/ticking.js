// Turns the matrix's marks into checkboxes, and keeps the panel beside it up to date.

async function startTicking(table, addFilter) {
  const model = JSON.parse(document.getElementById("scoring").textContent), {tiers} = model;
  model.influence = await inflated(model.influence);
  const panel = document.getElementById("trial"), part = name => document.getElementById(`trial-${name}`);
  const rows = [...table.tBodies[0].rows], headers = table.tHead.querySelectorAll(".mark");
  const edited = tier => differences(tier.ticked, tier.planned);
  let shown = tiers[0], lastBox;

  function selection(positions) {
    const chosen = new Set(positions);
    return model.names.map((_, position) => chosen.has(position));
  }

  tiers.forEach((tier, column) => {
    Object.assign(tier, {planned: selection(tier.planned), today: tier.today && selection(tier.today), boxes: []});
    tier.ticked = [...tier.planned];
    tier.scored = tier.planScore = score(model, tier.planned);
    tier.todayScore = tier.today && score(model, tier.today);
    tier.tab = element("button", {type: "button", hidden: tiers.length < 2, onclick: () => present(tier)}, tier.name);
    part("more").before(tier.tab);
    for (const row of rows) {
      const position = Number(row.dataset.position), cell = row.cells[headers[column].cellIndex];
      const box = tier.boxes[position] = element("input", {
        type: "checkbox",
        checked: tier.ticked[position],
        ariaLabel: `${model.names[position]} in ${tier.name}`,
        autocomplete: "off",
        onchange: () => { tick(tier, tier.ticked.with(position, box.checked)); present(tier); },
        onfocus: () => { lastBox = box; },
      });
      cell.firstChild.ariaHidden = true;
      cell.prepend(box);
    }
  });

  function tick(tier, ticked) {
    for (const position of differences(tier.ticked, ticked)) {
      const box = tier.boxes[position], cell = box.parentNode, selected = box.checked = ticked[position];
      const move = tier.today && tier.today[position] !== selected ? (selected ? "add" : "drop") : "";
      cell.classList.toggle("in", selected);
      cell.classList.toggle("yours", selected !== tier.planned[position]);
      cell.querySelector(".tick").textContent = selected ? "✓" : "–";
      Object.assign(cell.querySelector(".badge"), {className: `badge ${move}`, textContent: move});
    }
    Object.assign(tier, {ticked, scored: score(model, ticked)});
  }

  function present(tier) {
    shown = tier;
    tiers.forEach((each, column) => {
      headers[column].querySelector(".price").textContent = amount(each.scored.price);
      headers[column].querySelector(".earns").textContent = amount(each.scored.overall);
      const broken = breaches(model, each).length > 0;
      for (const label of [headers[column], each.tab]) label.classList.toggle("broken", broken);
      each.tab.ariaPressed = each === tier;
    });
    const changes = edited(tier), any = tiers.some(each => edited(each).length), {overall, lost} = tier.scored;
    const against = [[changes.length && tier.planScore, "the plan"], [tier.todayScore, "today"]].filter(([other]) => other);
    panel.classList.toggle("yours", any);
    part("tier").textContent = `${tier.name}, as ${changes.length ? "you ticked it" : "planned"}`;
    part("value").textContent = amount(overall);
    part("change").textContent = against.map(([other, name]) => `${amount(overall - other.overall, true)} against ${name}`).join(",\n");
    part("price").textContent = priceLine(tier);
    part("broken").replaceChildren(...breaches(model, tier).map(said => element("li", {}, said)));
    part("lost").textContent = lost > 0 ? `${amount(lost)} is lost, because` : "Nothing is lost to dependencies";
    part("losses").replaceChildren(...lossItems(model, tier));
    part("command").textContent = whatIf(model, tier, changes);
    part("exact").textContent = exactWhatIf(model, tier);
    part("commands").hidden = !changes.length;
    part("reset").hidden = !any;
    part("hint").hidden = any;
    panel.querySelectorAll(".command button").forEach(button => { button.textContent = "Copy"; });
  }

  const changed = position => tiers.some(({ticked, planned, today}) =>
    ticked[position] !== planned[position] || (today && ticked[position] !== today[position]));
  const filterAgain = tiers.some(tier => tier.today) && addFilter("Only changes", row => changed(row.dataset.position));

  function startFrom(side) {
    tiers.forEach(tier => tick(tier, [...(tier[side] ?? tier.planned)]));
    present(shown);
    if (filterAgain) filterAgain();
    panel.focus({preventScroll: true});
  }

  part("reset").onclick = () => startFrom("planned");
  part("today")?.addEventListener("click", () => startFrom("today"));
  part("more").onclick = () => { part("more").ariaExpanded = panel.classList.toggle("open"); };
  for (const button of panel.querySelectorAll(".command button")) button.onclick = () => copy(button);
  panel.onkeydown = ({key, target}) => { if (key === "Escape" || (key === "Enter" && target === panel)) lastBox?.focus(); };
  table.tBodies[0].onkeydown = event => {
    if (event.key !== "Enter") return moveFocus(event);
    present(tiers.find(tier => tier.boxes.includes(event.target)));
    panel.focus();
  };
  present(shown);
  panel.hidden = false;
}

function moveFocus(event) {
  const step = {ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1]}[event.key];
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  const cell = event.target.parentNode, rows = [...event.currentTarget.querySelectorAll("tr:not(.unmatched, .beyond)")];
  rows[rows.indexOf(cell.parentNode) + step[0]]?.cells[cell.cellIndex + step[1]]?.querySelector("input")?.focus();
  event.preventDefault();
}

async function copy(button) {
  const code = button.previousElementSibling;
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {  // some browsers keep the clipboard from a page that was opened as a file
    getSelection().selectAllChildren(code);
    button.textContent = "Selected";
  }
}

addEventListener("DOMContentLoaded", async () => {
  for (const listing of document.querySelectorAll(".listing")) {
    const addFilter = enliven(listing), matrix = listing.querySelector(".matrix");
    if (matrix && document.getElementById("scoring")) await startTicking(matrix, addFilter);
  }
  document.body.dataset.drawn = "yes";
});
