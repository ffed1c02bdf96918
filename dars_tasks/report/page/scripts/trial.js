// A tier as the reader has ticked it, in words. A tier has `planned`, `today` and `ticked` as selections.

const CAUSES_SHOWN = 3, NAMED_AT_MOST = 3;

// How many changes there are from today, if that is more than the tier allows.
function tooManyChanges(tier) {
  const changes = tier.today ? differences(tier.ticked, tier.today).length : 0;
  return changes > (tier.maxChanges ?? Infinity) ? changes : 0;
}

function breaches(model, tier) {
  const {ticked, scored} = tier, named = positions => listed(positions.map(at => model.names[at]), NAMED_AT_MOST);
  const said = exceeded(tier, scored).map(limit => {
    const [what, bound] = limit === "price" ? ["price", "limit"] : ["cost", "budget"];
    return `The ${what} is ${amount(scored[limit] - tier.limits[limit][0])} over the ${bound}.`;
  });
  said.push(...model.rules.filter(rule => !holds(rule, ticked)).map(rule => `Breaks a rule: ${rule.text}.`));
  const missing = tier.include.filter(at => !ticked[at]), barred = tier.exclude.filter(at => ticked[at]);
  if (missing.length) said.push(`The tier's settings include ${named(missing)}.`);
  if (barred.length) said.push(`The tier's settings exclude ${named(barred)}.`);
  if (tooManyChanges(tier)) {
    said.push(`Changes from today: ${tooManyChanges(tier)}, and max_changes allows ${tier.maxChanges}.`);
  }
  const place = model.tiers.indexOf(tier);
  for (const [lower, upper] of model.nested ? [[model.tiers[place - 1], tier], [tier, model.tiers[place + 1]]] : []) {
    const lacking = lower && upper ? positionsOf(lower.ticked).filter(at => !upper.ticked[at]) : [];
    if (lacking.length) said.push(`Breaks the ladder: ${lower.name} has ${named(lacking)}, and ${upper.name} does not.`);
  }
  return said;
}

function priceLine({scored, limits}) {
  const of = limit => limits[limit] ? ` of at most ${amount(limits[limit][0])}` : "";
  return `Price ${amount(scored.price)}${of("price")}.` + (limits.budget ? ` Cost ${amount(scored.budget)}${of("budget")}.` : "");
}

// Losses that the reader's ticks bring about come first.
function lossItems(model, tier) {
  const before = new Map(tier.planScore.items.map(item => [item.position, item.lost]));
  const worse = item => item.lost > (before.get(item.position) ?? 0);
  const causes = losses(tier.scored).map(loss => ({...loss, yours: loss.items.some(worse)}));
  causes.sort((a, b) => b.yours - a.yours);
  const line = (className, why, lost, whom) => element(
    "li", {className},
    element("span", {}, why), element("span", {className: "figure"}, amount(lost)), element("small", {}, whom),
  );
  const shown = causes.slice(0, CAUSES_SHOWN).map(({cause, lost, items, yours}) => {
    const whom = items.sort((a, b) => worse(b) - worse(a)).map(item => `${model.names[item.position]} loses ${share(item.penalty)}`);
    const why = `${model.names[cause]} is ${tier.ticked[cause] ? "selected" : "left out"}`;
    return line(yours ? "yours" : "", why, lost, listed(whom, NAMED_AT_MOST));
  });
  const rest = causes.slice(CAUSES_SHOWN).map(loss => loss.lost);
  return rest.length ? [...shown, line("", `${rest.length} more`, total(rest), "")] : shown;
}

// Pins these requirements as they are ticked. The words were quoted for the shell by Python.
function whatIf(model, tier, positions, options = []) {
  const pins = positions.map(at => `${tier.ticked[at] ? "--include" : "--exclude"} ${model.words[at]}`);
  const words = tier.name.startsWith("-") ? [...pins, ...options, "--", tier.word] : [tier.word, ...pins, ...options];
  return ["dars what-if", ...words].join(" ");
}

// Pins every requirement, and lifts the limits that the ticks pass, so that the answer has the page's figures.
function exactWhatIf(model, tier) {
  const lifted = exceeded(tier, tier.scored).map(limit => `--${limit} ${Number(tier.scored[limit].toPrecision(15))}`);
  if (tooManyChanges(tier)) lifted.push(`--max-changes ${tooManyChanges(tier)}`);
  return whatIf(model, tier, [...tier.ticked.keys()], lifted);
}
