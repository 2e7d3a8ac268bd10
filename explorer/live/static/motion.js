// Late in a run, a cloud of points is the costliest figure to redraw and the one that changes least.

const LEAST_MOVE = 0.5; // pixels
const ARRAYS = { f4: Float32Array, f8: Float64Array };

function unpacked({ dtype, bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new ARRAYS[dtype](bytes.buffer);
}

// Coordinates that are not packed arrays, such as names on an axis, count in full.
function allButPlaces({ data, layout }) {
  return JSON.stringify([data.map(({ x, y, ...rest }) => [rest, x?.shape ?? x, y?.shape ?? y]), layout]);
}

function staysPut(axis, before, now) {
  if (before?.bdata === now?.bdata) return true;
  const places = unpacked(before);
  return unpacked(now).every(
    (place, at) => Object.is(place, places[at]) || Math.abs(axis?.d2p(place) - axis?.d2p(places[at])) < LEAST_MOVE,
  );
}

// Whether two figures, as JSON, differ only by moves too small to see on the axes that `plot` shows.
export function looksTheSame(plot, ...figures) {
  const [shown, next] = figures.map((figure) => JSON.parse(figure));
  if (allButPlaces(shown) !== allButPlaces(next)) return false;
  return next.data.every((trace, index) =>
    ["x", "y"].every((side) => {
      const axis = plot._fullLayout?.[`${side}axis${trace[`${side}axis`]?.slice(1) ?? ""}`];
      return staysPut(axis, shown.data[index][side], trace[side]);
    }),
  );
}
