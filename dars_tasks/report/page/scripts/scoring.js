// What a selection is worth, and what it breaks. It follows selection/scoring.py and selection/rules.py, and the
// browser tests hold it to them. `model` comes from page/matrix.py; a selection has a boolean per requirement.

async function inflated(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float64Array(await new Response(stream).arrayBuffer());
}

const positionsOf = selection => selection.flatMap((selected, position) => selected ? [position] : []);

// Neumaier's sum, so that a price is as exact as with Python's fsum.
function total(amounts) {
  let sum = 0, missed = 0;
  for (const each of amounts) {
    const next = sum + each;
    missed += Math.abs(sum) >= Math.abs(each) ? sum - next + each : each - next + sum;
    sum = next;
  }
  return sum + missed;
}

function score(model, selection) {
  const size = selection.length, chosen = positionsOf(selection);
  const items = chosen.map(position => {
    let penalty = 0, cause = -1;
    for (let other = 0; other < size; other++) {
      const influence = model.influence[position * size + other];
      const unmet = selection[other] ? -influence : influence;
      if (unmet > penalty) [penalty, cause] = [unmet, other];
    }
    const expected = model.expected[position];
    return {position, penalty, cause, earned: (1 - penalty) * expected, lost: penalty * expected};
  });
  return {
    items,
    price: total(chosen.map(position => model.value[position])),
    budget: total(chosen.map(position => model.cost[position] ?? 0)),
    overall: total(items.map(item => item.earned)),
    lost: total(items.map(item => item.lost)),
  };
}

// The lost value by cause, largest first.
function losses(scored) {
  const causes = new Map();
  for (const item of scored.items.filter(item => item.lost > 0).sort((a, b) => b.lost - a.lost)) {
    if (!causes.has(item.cause)) causes.set(item.cause, []);
    causes.get(item.cause).push(item);
  }
  return [...causes]
    .map(([cause, items]) => ({cause, items, lost: total(items.map(item => item.lost))}))
    .sort((a, b) => b.lost - a.lost);
}

function holds(rule, selection) {
  const has = position => selection[position];
  const members = [...new Set([rule.first, ...rule.others])], count = members.filter(has).length;
  return {
    requires: !has(rule.first) || rule.others.every(has),
    requires_any: !has(rule.first) || rule.others.some(has),
    conflicts: !has(rule.first) || !rule.others.some(has),
    together: count === 0 || count === members.length,
    exactly_one: count === 1,
    at_least_one: count >= 1,
    at_most_one: count <= 1,
    always: count === members.length,
    never: count === 0,
  }[rule.kind];
}

// A limit comes as its amount, and the most that counts as within it.
const exceeded = (tier, scored) => ["price", "budget"].filter(limit => scored[limit] > tier.limits[limit]?.[1]);

const differences = (one, other) => positionsOf(one.map((selected, position) => selected !== other[position]));
