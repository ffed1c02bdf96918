// Words a tier as the reader has ticked it. A tier has the selections `planned`, `today` (or null) and `ticked`, and
// their scores `planScore`, `todayScore` and `tickedScore`.

const CAUSES_SHOWN = 3;
const NAMED_AT_MOST = 3;
const EXACT_DIGITS = 15;  // as many as a float holds without rounding noise

function listedNames(model, positions) {
  return listed(positions.map(position => model.names[position]), NAMED_AT_MOST);
}

// Returns the positions at which the reader's ticks differ from the plan.
function editedPositions(tier) {
  return differingPositions(tier.ticked, tier.planned);
}

// Returns the number of changes from today, which is 0 for a new tier.
function changesFromToday(tier) {
  if (!tier.today) return 0;
  return differingPositions(tier.ticked, tier.today).length;
}

function hasTooManyChanges(tier) {
  return tier.maxChanges !== null && changesFromToday(tier) > tier.maxChanges;
}

// Returns a sentence for each limit, rule and setting that the ticks break.
function violations(model, tier) {
  const sentences = [];
  for (const kind of exceededLimits(tier, tier.tickedScore)) {
    const excess = amount(tier.tickedScore.used[kind] - tier.limits[kind].stated);
    if (kind === "price") {
      sentences.push(`The values are ${excess} over the cap.`);
    } else {
      sentences.push(`The cost is ${excess} over the budget.`);
    }
  }
  for (const rule of model.rules) {
    if (!ruleHolds(rule, tier.ticked)) sentences.push(`Breaks a rule: ${rule.text}.`);
  }
  const moved = tier.fixed.filter(position => tier.ticked[position] !== tier.today[position]);
  if (moved.length) sentences.push(`Usage limits stay as they are today: ${listedNames(model, moved)}.`);
  const missing = tier.include.filter(position => !tier.ticked[position] && !moved.includes(position));
  if (missing.length) sentences.push(`The tier's settings include ${listedNames(model, missing)}.`);
  const excluded = tier.exclude.filter(position => tier.ticked[position] && !moved.includes(position));
  if (excluded.length) sentences.push(`The tier's settings exclude ${listedNames(model, excluded)}.`);
  if (hasTooManyChanges(tier)) {
    sentences.push(`Changes from today: ${changesFromToday(tier)}, and max_changes allows ${tier.maxChanges}.`);
  }
  if (model.nested) {
    const index = model.tiers.indexOf(tier);
    sentences.push(...ladderViolations(model, model.tiers[index - 1], tier));
    sentences.push(...ladderViolations(model, tier, model.tiers[index + 1]));
  }
  return sentences;
}

// Says what a tier holds that the one above it lacks. At the ends of the ladder, one of the two is missing.
function ladderViolations(model, lower, upper) {
  if (!lower || !upper) return [];
  const lacking = selectedPositions(lower.ticked).filter(position => !upper.ticked[position]);
  if (!lacking.length) return [];
  return [`Breaks the ladder: ${lower.name} has ${listedNames(model, lacking)}, and ${upper.name} does not.`];
}

// Says how the value of the ticks compares with the plan, if they differ from it, and with today.
function comparisonText(tier) {
  const gainOver = other => amount(tier.tickedScore.overall - other.overall, true);
  const comparisons = [];
  if (editedPositions(tier).length) comparisons.push(`${gainOver(tier.planScore)} against the plan`);
  if (tier.today) comparisons.push(`${gainOver(tier.todayScore)} against today`);
  return comparisons.join(",\n");
}

// Gives the sum of the values against any cap, and the cost if there is a budget.
function priceText({tickedScore: {used}, limits}) {
  let text = `Values of ${amount(used.price)}`;
  if (limits.price) text += `, with a cap of ${amount(limits.price.stated)}`;
  if (limits.budget) text += `. Cost ${amount(used.budget)} of at most ${amount(limits.budget.stated)}`;
  return `${text}.`;
}

// Returns a list element for each of the main causes of lost value. Those that the ticks bring about come first.
function lossElements(model, tier) {
  const lostInPlan = new Map(tier.planScore.requirements.map(({position, lost}) => [position, lost]));
  const losesMore = ({position, lost}) => lost > (lostInPlan.get(position) ?? 0);
  const isFromTicks = loss => loss.requirements.some(losesMore);
  const losses = trueFirst(lossesByCause(tier.tickedScore), isFromTicks);

  const elements = losses.slice(0, CAUSES_SHOWN).map(loss => {
    const state = tier.ticked[loss.cause] ? "selected" : "left out";
    const affected = trueFirst(loss.requirements, losesMore)
      .map(({position, penalty}) => `${model.names[position]} loses ${share(penalty)}`);
    const entry = lossElement(`${model.names[loss.cause]} is ${state}`, loss.lost, listed(affected, NAMED_AT_MOST));
    entry.classList.toggle("yours", isFromTicks(loss));
    return entry;
  });
  const rest = losses.slice(CAUSES_SHOWN).map(loss => loss.lost);
  if (rest.length) elements.push(lossElement(andMore(rest.length), total(rest), ""));
  return elements;
}

function lossElement(cause, lost, affected) {
  const figure = element("span", {className: "figure"}, amount(lost));
  return element("li", {}, element("span", {}, cause), figure, element("small", {}, affected));
}

// Returns the entries that pass a test and then the others, each in their order.
function trueFirst(entries, test) {
  return [...entries.filter(test), ...entries.filter(entry => !test(entry))];
}

// Returns the command that solves the tier with these requirements fixed as they are ticked.
// Python has quoted the ids and the tier's name for the shell.
function whatIfCommand(model, tier, positions, furtherOptions = []) {
  const options = positions.map(position => {
    const flag = tier.ticked[position] ? "--include" : "--exclude";
    return `${flag} ${model.shellWords[position]}`;
  });
  options.push(...furtherOptions);
  // A name that starts with a dash would be taken for an option, unless it comes after "--".
  if (tier.name.startsWith("-")) return ["dars what-if", ...options, "--", tier.shellWord].join(" ");
  return ["dars what-if", tier.shellWord, ...options].join(" ");
}

// Returns the command whose answer has the page's figures. It fixes every requirement, and lifts any exceeded limit.
function exactWhatIfCommand(model, tier) {
  const lifted = exceededLimits(tier, tier.tickedScore)
    .map(kind => `--${kind} ${Number(tier.tickedScore.used[kind].toPrecision(EXACT_DIGITS))}`);
  if (hasTooManyChanges(tier)) lifted.push(`--max-changes ${changesFromToday(tier)}`);
  return whatIfCommand(model, tier, [...tier.ticked.keys()], lifted);
}
