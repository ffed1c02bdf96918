// Adds search, sorting and folding to a table that is whole without them.

// A table folds only if it has this many times the rows that stay unfolded. page/matrix.py has the same factor.
const FOLD_FACTOR = 1.5;

document.documentElement.classList.add("scripted");

// What is folded away would be missing from paper.
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("section > details")) details.open = true;
});

// Returns a text in lower case and without accents, which is how a search compares it.
function searchForm(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

// Returns all that a row can be found by: its id and its cells of text.
function searchText(row) {
  const textCells = [...row.cells].filter(cell => !cell.matches(".figure, .mark"));
  return searchForm([row.dataset.id ?? "", ...textCells.map(cell => cell.textContent)].join(" "));
}

// Returns what a cell sorts by: a number for a tick or a figure, and else its text.
function sortKey(cell) {
  if (cell.classList.contains("mark")) return Number(cell.classList.contains("in"));
  if (cell.classList.contains("figure")) return parseFloat(cell.textContent.replaceAll(",", "")) || 0;
  return cell.textContent;
}

// The controls of one `.listing` element.
class Listing {
  constructor(container) {
    this.table = container.querySelector("table");
    this.body = this.table.tBodies[0];
    this.rows = [...this.body.rows];  // in their first order
    this.searchTexts = new Map(this.rows.map(row => [row, searchText(row)]));
    this.noun = container.dataset.noun;
    this.unfoldedRows = Number(container.dataset.first);
    this.showsAll = false;
    this.filters = [];

    const label = `Search ${this.noun}`;
    this.search = element("input", {type: "search", placeholder: label, ariaLabel: label});
    this.search.oninput = () => this.refresh();
    this.matchCount = element("span", {className: "aside", role: "status"});
    this.foldButton = element("button", {type: "button", onclick: () => this.toggleFold()});
    for (const header of this.table.tHead.rows[0].cells) {
      const properties = {type: "button", title: "Sort", onclick: () => this.sortBy(header)};
      header.prepend(element("button", properties, header.firstChild));
    }
    container.prepend(element("div", {className: "tools"}, this.search, this.matchCount));
    container.append(this.foldButton);
    this.refresh();
    container.classList.add("ready");
  }

  // Adds a checkbox that hides the rows for which `accepts` is false.
  addFilter(label, accepts) {
    const checkbox = element("input", {type: "checkbox", onchange: () => this.refresh()});
    this.filters.push(row => !checkbox.checked || accepts(row));
    this.matchCount.before(element("label", {}, checkbox, ` ${label}`));
  }

  // Hides the rows that the search or a filter rejects, and folds away the end of a long table.
  refresh() {
    const words = searchForm(this.search.value).split(/\s+/);
    const matching = [];
    for (const row of this.body.rows) {
      const isFound = words.every(word => this.searchTexts.get(row).includes(word));
      const matches = isFound && this.filters.every(accepts => accepts(row));
      row.classList.toggle("unmatched", !matches);
      if (matches) matching.push(row);
    }
    const isLong = matching.length > this.unfoldedRows * FOLD_FACTOR;
    let folded = new Set();
    if (isLong && !this.showsAll) folded = new Set(matching.slice(this.unfoldedRows));
    for (const row of this.rows) row.classList.toggle("beyond", folded.has(row));

    this.matchCount.textContent = "";
    if (matching.length < this.rows.length) {
      this.matchCount.textContent = `${matching.length} of ${this.rows.length} ${this.noun}`;
    }
    this.foldButton.hidden = !isLong;
    this.foldButton.ariaExpanded = this.showsAll;
    if (this.showsAll) {
      this.foldButton.textContent = `Only the first ${this.unfoldedRows}`;
    } else {
      this.foldButton.textContent = `The other ${matching.length - this.unfoldedRows} ${this.noun}`;
    }
  }

  // Shows all rows, or goes back to the first few.
  toggleFold() {
    this.showsAll = !this.showsAll;
    this.refresh();
    if (!this.showsAll) this.foldButton.scrollIntoView({block: "nearest"});
  }

  // Sorts by a column. Figures and ticks fall first, and names rise. A third press brings back the first order.
  sortBy(header) {
    const keys = new Map(this.rows.map(row => [row, sortKey(row.cells[header.cellIndex])]));
    let directions = ["descending", "ascending"];
    let compare = (a, b) => a - b;
    if (typeof keys.get(this.rows[0]) === "string") {
      directions = ["ascending", "descending"];
      compare = new Intl.Collator(undefined, {numeric: true}).compare;
    }
    const direction = directions[directions.indexOf(header.getAttribute("aria-sort")) + 1];

    const sorted = [...this.rows];
    if (direction === "ascending") sorted.sort((a, b) => compare(keys.get(a), keys.get(b)));
    if (direction === "descending") sorted.sort((a, b) => compare(keys.get(b), keys.get(a)));
    this.table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    if (direction) header.setAttribute("aria-sort", direction);
    this.body.append(...sorted);
    this.refresh();
  }
}
