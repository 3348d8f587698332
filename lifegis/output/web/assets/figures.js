/* Figures, written as the functions of the same names in labels.py write them, so that the report agrees. */

const grouped = (value) => value.toLocaleString("en", { maximumFractionDigits: 20 });
const counted = (words, count) => filled(words, grouped(count));
/* Takes off what binary fractions add, so that 0.07 is not rounded up to 8 %. */
const cleaned = (value) => Number(value.toFixed(9));
const tooSmall = (value, least) => (value > 0 ? `<${least}` : `>-${least}`);

/* Python takes a half to the even side. */
function round(value) {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 ? nearest - 1 : nearest;
}

function significant(value, digits) {
  const [mantissa, power] = value.toExponential(40).split("e");
  const isHalf = new RegExp(`\\.\\d{${digits - 1}}50+$`).test(mantissa);
  if (!isHalf) return Number(value.toPrecision(digits));
  return Number(`${round(Number(`${mantissa}e${digits - 1}`))}e${power - digits + 1}`);
}

function withDigits(value, digits, least) {
  const short = significant(value, digits);
  return short && Math.abs(short) < least ? tooSmall(value, least) : grouped(short || 0);
}

const WRITERS = {
  number: (value) => withDigits(value, 2, 0.01),
  fine_number: (value) => withDigits(value, 3, 0.001),
  as_written: (value) => String(value),
  whole: (value) => (value && !round(value) ? tooSmall(value, 1) : grouped(round(value))),
  whole_people: (value) => (value > 0 && value < 1 ? "<1" : WRITERS.number(round(value))),
  points: (value) => WRITERS.tenths(100 * value),
  given_percent: (value) => significant(100 * value, 6) + "%",

  tenths(value) {
    if (!value || Math.abs(value) >= 1) return WRITERS.number(value);
    const short = Math.abs(value) >= 0.1 ? significant(value, 1) : Number(value.toFixed(1));
    return short ? WRITERS.number(short) : tooSmall(value, 0.1);
  },

  percent(value) {
    const hundredths = round(100 * value);
    if (hundredths === 0 && value > 0) return "<1%";
    return hundredths === 100 && value < 1 ? ">99%" : hundredths + "%";
  },

  fine_percent(value, rounding = round) {
    if (value === 0 || value === 1) return WRITERS.percent(value);
    const margin = Math.min(Math.abs(value), Math.abs(1 - value));
    if (margin < 1e-5) return value < 0.5 ? "<0.001%" : ">99.999%";
    const decimals = 1 + (margin < 0.01) + (margin < 0.001);
    return (rounding(cleaned(value * 10 ** (decimals + 2))) / 10 ** decimals).toFixed(decimals) + "%";
  },
};

/* Rounded outwards; or nothing where the value is exact or missing. */
function percentRange(low, high) {
  return low < high ? `${Math.floor(cleaned(100 * low))}% - ${Math.ceil(cleaned(100 * high))}%` : "";
}

/* As `chance_beside` in rounding.py: finer, where whole percent would put a chance on the wrong side of its target. */
function chanceBeside(share, target) {
  const isBelow = round(100 * share) < cleaned(100 * target);
  if (share < target) return isBelow ? WRITERS.percent(share) : WRITERS.fine_percent(share, Math.floor);
  if (target <= 0.99 && !isBelow) return WRITERS.percent(share);
  return WRITERS.fine_percent(share, share < 0.99 ? Math.ceil : round);
}
