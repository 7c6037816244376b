// A grid of places on the ground, shaded under the users.

/** One path in u, v for each colour, so that no seam shows between cells and panning stays quick. */
export function projectGrid({ project }, { step_deg, latitude_deg, longitude_deg, colours }) {
  const paths = new Map(), half = step_deg / 2;
  colours.forEach((colour, cell) => {
    const corners = [[-half, -half], [-half, half], [half, half], [half, -half]].map(([north, east]) =>
      project(Math.min(Math.max(latitude_deg[cell] + north, -90), 90), longitude_deg[cell] + east));
    if (corners.some(([u]) => Number.isNaN(u))) return;
    if (!paths.has(colour)) paths.set(colour, new Path2D());
    corners.forEach((corner, k) => (k ? paths.get(colour).lineTo(...corner) : paths.get(colour).moveTo(...corner)));
  });
  return paths;
}

export function drawGrid(context, view, paths) {
  context.transform(view.scale, 0, 0, -view.scale, view.x(0), view.y(0));
  for (const [colour, path] of paths) Object.assign(context, { fillStyle: colour }).fill(path);
}
