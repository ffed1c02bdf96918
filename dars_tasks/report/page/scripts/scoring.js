// Works out what a selection is worth, and what it breaks. It follows selection/scoring.py and selection/rules.py, and
// the browser tests hold it to them. `model` comes from page/matrix.py. A selection has a boolean per requirement.

// Returns the numbers in a text that holds them deflated and in base64.
async function decodeFloats(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float64Array(await new Response(stream).arrayBuffer());
}

// Returns the positions of the requirements that a selection holds.
function selectedPositions(selection) {
  return [...selection.keys()].filter(position => selection[position]);
}

// Returns the positions at which two selections differ.
function differingPositions(one, other) {
  return [...one.keys()].filter(position => one[position] !== other[position]);
}

// Adds up amounts by Neumaier's compensated summation, so that a sum is as exact as with Python's fsum.
function total(amounts) {
  let sum = 0;
  let compensation = 0;
  for (const term of amounts) {
    const next = sum + term;
    if (Math.abs(sum) >= Math.abs(term)) {
      compensation += sum - next + term;
    } else {
      compensation += term - next + sum;
    }
    sum = next;
  }
  return sum + compensation;
}

// Returns one requirement's penalty, the position of its cause (-1 for none), and what it earns and loses.
function scoreRequirement(model, selection, position) {
  const size = selection.length;
  let penalty = 0;
  let cause = -1;
  for (let other = 0; other < size; other++) {
    // A positive influence harms when the other is left out, and a negative one when it is selected.
    const influence = model.influence[position * size + other];
    const harm = selection[other] ? -influence : influence;
    if (harm > penalty) {
      penalty = harm;
      cause = other;
    }
  }
  const expected = model.expected[position];
  return {position, penalty, cause, earned: (1 - penalty) * expected, lost: penalty * expected};
}

// Returns the score of each selected requirement, and the totals. `used` has the sums that the limits bind on.
function score(model, selection) {
  const positions = selectedPositions(selection);
  const requirements = positions.map(position => scoreRequirement(model, selection, position));
  return {
    requirements,
    used: {
      price: total(positions.map(position => model.value[position])),
      budget: total(positions.map(position => model.cost[position] ?? 0)),
    },
    overall: total(requirements.map(requirement => requirement.earned)),
    lost: total(requirements.map(requirement => requirement.lost)),
  };
}

// Returns the lost value by cause, with the requirements that lose it. The largest loss comes first.
function lossesByCause(scored) {
  const largestFirst = (a, b) => b.lost - a.lost;
  const losing = scored.requirements.filter(requirement => requirement.lost > 0).sort(largestFirst);
  const losses = new Map();
  for (const requirement of losing) {
    const {cause} = requirement;
    if (!losses.has(cause)) losses.set(cause, {cause, requirements: []});
    losses.get(cause).requirements.push(requirement);
  }
  for (const loss of losses.values()) loss.lost = total(loss.requirements.map(requirement => requirement.lost));
  return [...losses.values()].sort(largestFirst);
}

// Returns whether a selection keeps to a rule.
function ruleHolds(rule, selection) {
  const isSelected = position => selection[position];
  const members = [...new Set([rule.first, ...rule.others])];
  const count = members.filter(isSelected).length;
  switch (rule.kind) {
    case "requires": return !isSelected(rule.first) || rule.others.every(isSelected);
    case "requires_any": return !isSelected(rule.first) || rule.others.some(isSelected);
    case "conflicts": return !isSelected(rule.first) || !rule.others.some(isSelected);
    case "consists_of": return isSelected(rule.first) === rule.others.every(isSelected);
    case "together": return count === 0 || count === members.length;
    case "exactly_one": return count === 1;
    case "at_least_one": return count >= 1;
    case "at_most_one": return count <= 1;
    case "always": return count === members.length;
    case "never": return count === 0;
  }
}

// Returns which of "price" and "budget" a selection exceeds. A limit's `tolerated` amount allows for rounding.
function exceededLimits(tier, scored) {
  return ["price", "budget"].filter(kind => kind in tier.limits && scored.used[kind] > tier.limits[kind].tolerated);
}
