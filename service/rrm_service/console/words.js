// Figures and reasons in plain words.

export const count = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const decibels = (value) => (value === null ? "none" : `${value.toFixed(1)} dB`);

export const percent = (part) => `${(100 * part).toFixed(1)}%`;

/** For an amount that is more than nothing, and so must not be rounded to 0. */
export const twoFigures = (value) => value.toLocaleString("en", { maximumSignificantDigits: 2 });

export const milliseconds = (seconds) => `${Number((1e3 * seconds).toPrecision(4))} ms`;

/** To three figures, but whole numbers in full. */
const figure = (value) => value.toLocaleString("en", value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
export const watts = (power) => `${figure(power)} W`;
export const megabits = (bps) => figure(bps / 1e6);

const angle = (degrees, ahead, behind, decimals) => `${Number(Math.abs(degrees).toFixed(decimals))}°${degrees < 0 ? behind : ahead}`;
export const longitude = (degrees, decimals = 1) => angle(degrees, "E", "W", decimals);
export const place = ({ latitude_deg, longitude_deg }, decimals = 1) =>
  `${angle(latitude_deg, "N", "S", decimals)} ${longitude(longitude_deg, decimals)}`;

export function rate(bps) {
  const [scale, prefix] = [[1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([least]) => bps >= least) ?? [1, ""];
  return `${Number((bps / scale).toPrecision(3))} ${prefix}bit/s`;
}

/** Rounded down, so that a promise is never shown as more than it is. */
export function rateAtMost(bps) {
  const step = 10 ** Math.max(String(Math.floor(bps)).length - 3, 0);
  return rate(Math.floor(bps / step) * step);
}

/** The difference is given, since two rounded figures may read the same: "121 Gbit/s (−2 Mbit/s)". */
export function movement(format, before, after) {
  if (before === 0) return `0 → ${format(after)}`;
  if (after === 0) return `${format(before)} → 0`;
  const sign = after > before ? "+" : "−";
  return `${format(after)} (${sign}${format(Math.abs(after - before))})`;
}

const REASONS = {
  below_min_elevation: "the satellite is too low in the sky, or below the horizon",
  outside_scan: "beyond the antenna's largest scan",
  outside_beams: "no beam of the payload's table covers it",
  link_does_not_close: "the signal is too weak for any MODCOD",
  flux_limit: "a beam there would pass a limit on flux density",
  no_capacity: "no beam was free",
  no_demand: "no traffic was asked for",
  faint_user_budget: "so faint that serving it would cost the others too much",
};

export const reason = (code) => REASONS[code] ?? code;
