// Figures as report/blocks.py writes them, and elements whose text is never read as markup.

function fixed(value, digits) {
  // Python rounds an exact half to the even digit, and toFixed away from zero.
  const half = Number.isInteger(value * 2 ** (digits + 1)) && !Number.isInteger(value * 2 ** digits);
  return (half ? 2 * Math.round(value * 10 ** digits / 2) / 10 ** digits : value).toFixed(digits);
}

function amount(value, signed = false) {
  const size = Math.abs(value) < 1e-12 ? 0 : Math.abs(value);
  const small = size > 0 && size < 0.01;
  const digits = small ? String(Number(size.toPrecision(2))) : fixed(size, 2).replace(/\B(?=(\d{3})+\.)/g, ",");
  return (size && value < 0 ? "-" : signed ? "+" : "") + digits;
}

const share = value => `${fixed(value * 100, 0)}%`;

function listed(items, most) {
  return items.length > most + 1 ? `${items.slice(0, most).join(", ")} and ${items.length - most} more` : items.join(", ");
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
