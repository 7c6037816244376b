// The Earth in the array's direction cosines, where a beam's footprint is an ellipse.

const RADIUS_M = 6378137;
const MEAN_RADIUS_M = 6371009;
const GEOSTATIONARY_M = 35786e3;
const ECCENTRICITY_SQUARED = 0.00669437999014;
const EARTH_ROTATION_RAD_S = 7.292115e-5;
const RADIANS = Math.PI / 180;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

function earthCentred(latitudeDeg, longitudeDeg, altitudeM) {
  const [sine, cosine] = [Math.sin(latitudeDeg * RADIANS), Math.cos(latitudeDeg * RADIANS)];
  const up = [cosine * Math.cos(longitudeDeg * RADIANS), cosine * Math.sin(longitudeDeg * RADIANS), sine];
  const normal = RADIUS_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine);
  const position = up.map((part) => part * (normal + altitudeM));
  position[2] -= ECCENTRICITY_SQUARED * normal * sine;
  return { position, up };
}

/** The great-circle distance between two places. */
export function distanceM(one, other) {
  const [a, b] = [one, other].map((place) => earthCentred(place.latitude_deg, place.longitude_deg, 0).up);
  return MEAN_RADIUS_M * Math.atan2(Math.hypot(...cross(a, b)), dot(a, b));
}

/** Latitudes and longitudes round a circle on the ground, the last the same as the first. */
export function circlePoints({ latitude_deg, longitude_deg, radius_m }, count) {
  const { up } = earthCentred(latitude_deg, longitude_deg, 0), arc = radius_m / MEAN_RADIUS_M;
  const east = [-Math.sin(longitude_deg * RADIANS), Math.cos(longitude_deg * RADIANS), 0], north = cross(up, east);
  return Array.from({ length: count + 1 }, (_, step) => {
    const bearing = (2 * Math.PI * step) / count;
    const [x, y, z] = up.map((part, axis) =>
      part * Math.cos(arc) + (north[axis] * Math.cos(bearing) + east[axis] * Math.sin(bearing)) * Math.sin(arc));
    return [Math.atan2(z, Math.hypot(x, y)) / RADIANS, Math.atan2(y, x) / RADIANS];
  });
}

/**
 * `project` gives [u, v], or NaNs behind the horizon. `ground` gives the place in a direction, or null past the limb.
 * `limb` is the radius of the Earth's disc.
 */
export function satelliteView({ latitude_deg = 0, longitude_deg, altitude_m = GEOSTATIONARY_M, attitude, track }) {
  const origin = earthCentred(latitude_deg, longitude_deg, altitude_m).position;
  const distance = Math.hypot(...origin);
  const out = origin.map((part) => part / distance);
  let uAxis = [-Math.sin(longitude_deg * RADIANS), Math.cos(longitude_deg * RADIANS), 0];
  if (attitude === "along_track" && track?.[0]?.velocity_m_s) {
    const spin = EARTH_ROTATION_RAD_S * Math.hypot(origin[0], origin[1]);
    const across = cross(out, track[0].velocity_m_s.map((part, axis) => part + spin * uAxis[axis]));
    uAxis = cross(across, out).map((part) => part / Math.hypot(...across));
  }
  const vAxis = cross(out, uAxis);
  function project(latitudeDeg, longitudeDeg, altitudeM = 0) {
    const { position, up } = earthCentred(latitudeDeg, longitudeDeg, altitudeM);
    const ray = position.map((part, axis) => part - origin[axis]);
    const range = dot(ray, up) > 0 ? NaN : Math.hypot(...ray);
    return [dot(ray, uAxis) / range, dot(ray, vAxis) / range];
  }
  function ground(u, v) {
    const ray = out.map((part, axis) => u * uAxis[axis] + v * vAxis[axis] - Math.sqrt(1 - u * u - v * v) * part);
    // Stretching the polar axis turns the ellipsoid into a sphere.
    const [start, step] = [origin, ray].map(([x, y, z]) => [x, y, z / Math.sqrt(1 - ECCENTRICITY_SQUARED)]);
    const [a, b, c] = [dot(step, step), dot(start, step), dot(start, start) - RADIUS_M ** 2];
    const range = (-b - Math.sqrt(b * b - a * c)) / a;
    if (Number.isNaN(range)) return null;
    const [x, y, z] = origin.map((part, axis) => part + range * ray[axis]);
    return { latitude_deg: Math.atan2(z, (1 - ECCENTRICITY_SQUARED) * Math.hypot(x, y)) / RADIANS, longitude_deg: Math.atan2(y, x) / RADIANS };
  }
  return { project, ground, limb: RADIUS_M / distance };
}

/** Half-power radii along u and v: of the listed elements, or as for a continuous aperture. */
export function beamRadii({ columns, rows, spacing_wavelengths, elements }) {
  if (elements) return ["x_wavelengths", "y_wavelengths"].map((axis) => halfPowerRadius(elements, axis));
  return [columns, rows].map((count) => 0.443 / (count * spacing_wavelengths));
}

function halfPowerRadius(elements, axis) {
  function power(offset) {
    let [real, imaginary] = [0, 0];
    for (const { amplitude = 1, phase_deg = 0, [axis]: place } of elements) {
      const phase = 2 * Math.PI * place * offset + phase_deg * RADIANS;
      real += amplitude * Math.cos(phase);
      imaginary += amplitude * Math.sin(phase);
    }
    return real * real + imaginary * imaginary;
  }
  const half = power(0) / 2;
  // Phase errors can move the peak, so both sides are measured.
  const [ahead, behind] = [1, -1].map((side) => {
    let radius = 1e-4;
    while (radius < 2 && power(side * radius) > half) radius *= 1.02;
    return radius / 1.01;
  });
  return (ahead + behind) / 2;
}
