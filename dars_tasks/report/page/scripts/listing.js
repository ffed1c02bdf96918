// Search, sorting and folding, for a table that is whole without them.

document.documentElement.classList.add("scripted");

// What is folded away would be missing from paper.
addEventListener("beforeprint", () => document.querySelectorAll("section > details").forEach(each => { each.open = true; }));

const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function sortKey(cell) {
  if (cell.classList.contains("mark")) return Number(cell.classList.contains("in"));
  return cell.classList.contains("figure") ? parseFloat(cell.textContent.replaceAll(",", "")) || 0 : cell.textContent;
}

// Returns a way to add a filter of one's own.
function enliven(listing) {
  const table = listing.querySelector("table"), body = table.tBodies[0], rows = [...body.rows];
  const noun = listing.dataset.noun, first = Number(listing.dataset.first);
  const texts = new Map(rows.map(row => {
    const cells = [...row.cells].filter(cell => !cell.matches(".figure, .mark"));
    return [row, plain([row.dataset.id ?? "", ...cells.map(cell => cell.textContent)].join(" "))];
  }));
  const search = element("input", {type: "search", placeholder: `Search ${noun}`, ariaLabel: `Search ${noun}`});
  const found = element("span", {className: "aside", role: "status"});
  const more = element("button", {type: "button"});
  const filters = [];
  let unfolded = false;

  function show() {
    const words = plain(search.value).split(/\s+/);
    const matches = row => words.every(word => texts.get(row).includes(word)) && filters.every(keeps => keeps(row));
    const matching = [...body.rows].filter(row => !row.classList.toggle("unmatched", !matches(row)));
    const long = matching.length > first * 1.5;
    const beyond = new Set(long && !unfolded ? matching.slice(first) : []);
    rows.forEach(row => row.classList.toggle("beyond", beyond.has(row)));
    found.textContent = matching.length < rows.length ? `${matching.length} of ${rows.length} ${noun}` : "";
    more.hidden = !long;
    more.ariaExpanded = unfolded;
    more.textContent = unfolded ? `Only the first ${first}` : `The other ${matching.length - first} ${noun}`;
  }

  // Figures and ticks fall first, and names rise. A third press brings back the first order.
  function sortBy(header) {
    const keys = new Map(rows.map(row => [row, sortKey(row.cells[header.cellIndex])]));
    const byName = typeof keys.get(rows[0]) === "string", names = new Intl.Collator(undefined, {numeric: true});
    const turns = byName ? ["ascending", "descending"] : ["descending", "ascending"];
    const order = turns[turns.indexOf(header.getAttribute("aria-sort")) + 1];
    const rising = byName ? names.compare : (a, b) => a - b, sign = {ascending: 1, descending: -1}[order] ?? 0;
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    if (order) header.setAttribute("aria-sort", order);
    body.append(...[...rows].sort((a, b) => sign * rising(keys.get(a), keys.get(b))));
    show();
  }

  for (const header of table.tHead.rows[0].cells) {
    header.prepend(element("button", {type: "button", title: "Sort", onclick: () => sortBy(header)}, header.firstChild));
  }
  search.oninput = show;
  more.onclick = () => {
    unfolded = !unfolded;
    show();
    if (!unfolded) more.scrollIntoView({block: "nearest"});
  };
  listing.prepend(element("div", {className: "tools"}, search, found));
  listing.append(more);
  show();
  listing.classList.add("ready");

  return (label, keeps) => {
    const box = element("input", {type: "checkbox", onchange: show});
    filters.push(row => !box.checked || keeps(row));
    found.before(element("label", {}, box, ` ${label}`));
    return show;
  };
}
