// Turns the marks of the matrix into checkboxes, and keeps the preview beside it up to date. It also starts the page.

const ARROW_STEPS = {
  ArrowUp: {rows: -1, columns: 0},
  ArrowDown: {rows: 1, columns: 0},
  ArrowLeft: {rows: 0, columns: -1},
  ArrowRight: {rows: 0, columns: 1},
};

// Returns one of the preview's elements in templates/matrix.html.
function previewPart(name) {
  return document.getElementById(`preview-${name}`);
}

// Returns the selection that holds the requirements at these positions.
function selectionOf(model, positions) {
  const held = new Set(positions);
  return model.names.map((_, position) => held.has(position));
}

// Returns "add" or "drop" if a tick differs from today's tier, and else an empty text.
function moveFromToday(tier, position) {
  if (!tier.today || tier.today[position] === tier.ticked[position]) return "";
  if (tier.ticked[position]) return "add";
  return "drop";
}

// The matrix with its checkboxes, and the preview, which shows one tier at a time.
class TickableMatrix {
  constructor(model, listing) {
    this.model = model;
    this.tiers = model.tiers;
    this.listing = listing;
    this.preview = document.getElementById("preview");
    this.lastCheckbox = null;

    const headers = listing.table.tHead.querySelectorAll(".mark");
    this.tiers.forEach((tier, index) => this.prepareTier(tier, headers[index]));
    if (this.tiers.some(tier => tier.today)) {
      listing.addFilter("Only changes", row => this.isChanged(Number(row.dataset.position)));
    }
    this.connectControls();
    this.show(this.tiers[0]);
    this.preview.hidden = false;
  }

  // Turns a tier's lists of positions into selections, scores them, and gives the tier its tab and checkboxes.
  prepareTier(tier, header) {
    tier.header = header;
    tier.planned = selectionOf(this.model, tier.planned);
    tier.planScore = score(this.model, tier.planned);
    tier.ticked = [...tier.planned];
    tier.tickedScore = tier.planScore;
    if (tier.today) {
      tier.today = selectionOf(this.model, tier.today);
      tier.todayScore = score(this.model, tier.today);
    }
    const tabProperties = {type: "button", hidden: this.tiers.length < 2, onclick: () => this.show(tier)};
    tier.tab = element("button", tabProperties, tier.name);
    previewPart("more").before(tier.tab);
    tier.checkboxes = [];
    for (const row of this.listing.rows) {
      this.addCheckbox(tier, Number(row.dataset.position), row.cells[header.cellIndex]);
    }
  }

  addCheckbox(tier, position, cell) {
    const checkbox = element("input", {
      type: "checkbox",
      checked: tier.ticked[position],
      ariaLabel: `${this.model.names[position]} in ${tier.name}`,
      autocomplete: "off",
    });
    checkbox.onchange = () => {
      this.setTicks(tier, tier.ticked.with(position, checkbox.checked));
      this.show(tier);
    };
    checkbox.onfocus = () => {
      this.lastCheckbox = checkbox;
    };
    tier.checkboxes[position] = checkbox;
    cell.firstChild.ariaHidden = true;
    cell.prepend(checkbox);
  }

  // Connects the preview's buttons, and the keys that lead from the matrix to the preview and back.
  connectControls() {
    previewPart("reset").onclick = () => this.startFrom(tier => tier.planned);
    previewPart("today")?.addEventListener("click", () => this.startFrom(tier => tier.today ?? tier.planned));
    previewPart("more").onclick = () => {
      previewPart("more").ariaExpanded = this.preview.classList.toggle("open");
    };
    for (const button of this.preview.querySelectorAll(".command button")) button.onclick = () => copyCommand(button);
    this.preview.onkeydown = ({key, target}) => {
      if (key === "Escape" || (key === "Enter" && target === this.preview)) this.lastCheckbox?.focus();
    };
    this.listing.body.onkeydown = event => {
      if (event.key === "Enter") {
        this.show(this.tiers.find(tier => tier.checkboxes.includes(event.target)));
        this.preview.focus();
      } else {
        moveFocus(event);
      }
    };
  }

  // Returns whether the requirement's tick differs from the plan or from today in any tier.
  isChanged(position) {
    const differs = tier => tier.ticked[position] !== tier.planned[position] || moveFromToday(tier, position) !== "";
    return this.tiers.some(differs);
  }

  // Makes a selection the tier's ticks, scores it, and redraws the cells that it changes.
  setTicks(tier, selection) {
    const changed = differingPositions(tier.ticked, selection);
    tier.ticked = selection;
    tier.tickedScore = score(this.model, selection);
    for (const position of changed) {
      const isSelected = selection[position];
      const checkbox = tier.checkboxes[position];
      const cell = checkbox.parentNode;
      const move = moveFromToday(tier, position);
      checkbox.checked = isSelected;
      cell.classList.toggle("in", isSelected);
      cell.classList.toggle("yours", isSelected !== tier.planned[position]);
      cell.querySelector(".tick").textContent = isSelected ? "✓" : "–";
      Object.assign(cell.querySelector(".badge"), {className: `badge ${move}`, textContent: move});
    }
  }

  // Resets the ticks of every tier to the selection that `selectionFor` gives for it.
  startFrom(selectionFor) {
    for (const tier of this.tiers) this.setTicks(tier, [...selectionFor(tier)]);
    this.show(this.shownTier);
    this.listing.refresh();
    this.preview.focus({preventScroll: true});
  }

  // Shows a tier in the preview. Every header is redrawn too, since a tick in one tier can break the ladder in another.
  show(tier) {
    this.shownTier = tier;
    for (const each of this.tiers) this.drawHeader(each);
    this.drawPreview(tier);
  }

  drawHeader(tier) {
    const isBroken = violations(this.model, tier).length > 0;
    tier.header.querySelector(".price").textContent = amount(tier.tickedScore.used.price);
    tier.header.querySelector(".earns").textContent = amount(tier.tickedScore.overall);
    tier.header.classList.toggle("broken", isBroken);
    tier.tab.classList.toggle("broken", isBroken);
    tier.tab.ariaPressed = tier === this.shownTier;
  }

  drawPreview(tier) {
    const {model} = this;
    const {overall, lost} = tier.tickedScore;
    const edited = editedPositions(tier);
    const isAnyEdited = this.tiers.some(each => editedPositions(each).length > 0);
    let title = `${tier.name}, as planned`;
    if (edited.length) title = `${tier.name}, as you ticked it`;
    let lossTitle = "Nothing is lost to dependencies";
    if (lost > 0) lossTitle = `${amount(lost)} is lost, because`;

    this.preview.classList.toggle("yours", isAnyEdited);
    previewPart("tier").textContent = title;
    previewPart("value").textContent = amount(overall);
    previewPart("change").textContent = comparisonText(tier);
    previewPart("price").textContent = priceText(tier);
    previewPart("broken").replaceChildren(...violations(model, tier).map(sentence => element("li", {}, sentence)));
    if (model.accounts) {
      const sentences = exposureSentences(exposure(model.accounts, this.tiers.map(each => each.ticked)));
      previewPart("accounts").replaceChildren(...sentences.map(sentence => element("li", {}, sentence)));
    }
    previewPart("lost").textContent = lossTitle;
    previewPart("losses").replaceChildren(...lossElements(model, tier));
    previewPart("command").textContent = whatIfCommand(model, tier, edited);
    previewPart("exact").textContent = exactWhatIfCommand(model, tier);
    previewPart("commands").hidden = !edited.length;
    previewPart("reset").hidden = !isAnyEdited;
    previewPart("hint").hidden = isAnyEdited;
    for (const button of this.preview.querySelectorAll(".command button")) button.textContent = "Copy";
  }
}

// Moves the focus to the next visible checkbox in the direction of an arrow key.
function moveFocus(event) {
  const step = ARROW_STEPS[event.key];
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  const cell = event.target.parentNode;
  const visibleRows = [...event.currentTarget.querySelectorAll("tr:not(.unmatched, .beyond)")];
  const row = visibleRows[visibleRows.indexOf(cell.parentNode) + step.rows];
  row?.cells[cell.cellIndex + step.columns]?.querySelector("input")?.focus();
  event.preventDefault();
}

// Copies the command beside a button, or else selects it for the reader to copy.
async function copyCommand(button) {
  const code = button.previousElementSibling;
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {  // some browsers deny the clipboard to a page that was opened as a file
    getSelection().selectAllChildren(code);
    button.textContent = "Selected";
  }
}

addEventListener("DOMContentLoaded", async () => {
  const scoring = document.getElementById("scoring");
  for (const container of document.querySelectorAll(".listing")) {
    const listing = new Listing(container);
    if (scoring && container.querySelector(".matrix")) {
      const model = JSON.parse(scoring.textContent);
      model.influence = await decodeFloats(model.influence);
      if (model.accounts) await prepareAccounts(model.accounts);
      new TickableMatrix(model, listing);
    }
  }
  document.body.dataset.drawn = "yes";  // tests and benchmarks wait for this
});
