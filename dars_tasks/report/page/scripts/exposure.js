// Counts the accounts that some ticks touch, without any model. It follows revenue/exposure.py, and the browser tests
// hold it to that. `accounts` comes from page/matrix.py. An account's needs are what it uses or has as an add-on.

const LEAST_SAVING = 1e-9;  // less is what floating-point sums leave of none

// Decodes the accounts' arrays, and works out the least that each could pay today.
async function prepareAccounts(accounts) {
  for (const [name, text] of Object.entries(accounts.arrays)) accounts[name] = await decodeFloats(text);
  const today = accounts.tiers.map(tier => tier.today);
  accounts.leastToday = accounts.tier.map((_, account) => leastCost(accounts, account, today));
}

// Returns the least that an account's needs would cost in any tier. A tier that is not on sale has no selection.
function leastCost(accounts, account, selections) {
  let least = Infinity;
  accounts.tiers.forEach((tier, row) => {
    if (!selections[row]) return;
    let cost = tier.price;
    for (let entry = accounts.firstNeed[account]; entry < accounts.firstNeed[account + 1]; entry++) {
      const need = accounts.need[entry];
      if (!selections[row][need]) cost += tier.sells[need] ? accounts.addOnPrices[need] : Infinity;
    }
    least = Math.min(least, cost);
  });
  return least;
}

// Returns whether an account uses a requirement that its tier holds today, and not in these selections.
function losesRequirement(accounts, account, selections) {
  const row = accounts.tier[account];
  for (let entry = accounts.firstNeed[account]; entry < accounts.firstNeed[account + 1]; entry++) {
    const need = accounts.need[entry];
    if (accounts.isUsed[entry] && accounts.tiers[row].today[need] && !selections[row]?.[need]) return true;
  }
  return false;
}

// Returns the counts for the selections of the planned tiers.
function exposure(accounts, planned) {
  const selections = accounts.tiers.map(tier => planned[tier.planned]);
  const counts = {losingAccounts: 0, losingPay: 0, couldPayLess: 0, couldSave: 0};
  for (const account of accounts.tier.keys()) {
    if (losesRequirement(accounts, account, selections)) {
      counts.losingAccounts += 1;
      counts.losingPay += accounts.bill[account];
    }
    const saving = accounts.leastToday[account] - leastCost(accounts, account, selections);
    if (saving > LEAST_SAVING) {
      counts.couldPayLess += 1;
      counts.couldSave += saving * accounts.rate[account];
    }
  }
  return counts;
}

function exposureSentences({losingAccounts, losingPay, couldPayLess, couldSave}) {
  let losing = "None would lose a feature that it uses.";
  if (losingAccounts) {
    losing = `${losingAccounts.toLocaleString("en")} would lose a feature in use, and pay ${amount(losingPay)} today.`;
  }
  let saving = "None could pay less than today.";
  if (couldPayLess) saving = `${couldPayLess.toLocaleString("en")} could now pay less, by ${amount(couldSave)} in all.`;
  return [losing, saving];
}
