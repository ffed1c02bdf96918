// Formats figures as report/blocks.py does and lists as domain/phrases.py does, and makes elements.

const ROUNDING_NOISE = 1e-12;

// Returns a number with so many decimals. Python rounds an exact half to the even digit, and toFixed away from zero.
function toFixedHalfEven(value, digits) {
  // A binary fraction lies exactly between two such decimals only if it is an odd multiple of 2 ** -(digits + 1).
  const isExactHalf = Number.isInteger(value * 2 ** (digits + 1)) && !Number.isInteger(value * 2 ** digits);
  if (!isExactHalf) return value.toFixed(digits);
  const nearestEven = 2 * Math.round(value * 10 ** digits / 2);
  return (nearestEven / 10 ** digits).toFixed(digits);
}

// Formats an amount of money with two decimals, or one below 0.01 with two significant digits.
function amount(value, signed = false) {
  if (Math.abs(value) < ROUNDING_NOISE) value = 0;
  const size = Math.abs(value);
  let digits;
  if (size > 0 && size < 0.01) {
    digits = String(Number(size.toPrecision(2)));
  } else {
    digits = toFixedHalfEven(size, 2).replace(/\B(?=(\d{3})+\.)/g, ",");  // separates the thousands
  }
  if (value < 0) return `-${digits}`;
  if (signed) return `+${digits}`;
  return digits;
}

// Formats a fraction as a whole percentage.
function share(value) {
  return `${toFixedHalfEven(value * 100, 0)}%`;
}

// Words the end of a list of which so many entries are left out.
function andMore(count) {
  return `and ${count.toLocaleString("en")} more`;
}

// Joins names into a list. Those beyond `most` are only counted, unless there is just one.
function listed(names, most) {
  if (names.length <= most + 1) return names.join(", ");
  return `${names.slice(0, most).join(", ")} ${andMore(names.length - most)}`;
}

// Makes an element. A child that is text is never read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
