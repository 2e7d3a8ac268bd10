// Streamlit sends this file with every frame, so it only fetches the rest, once.
const attach = (tag, properties) =>
  new Promise((onload, onerror) =>
    document.head.append(Object.assign(document.createElement(tag), properties, { onload, onerror })),
  );

export default function (component) {
  const { paths } = component.data;
  window.lowrankBoard ??= Promise.all([
    import(new URL(`${paths.static}board.js`, location.href).href),
    attach("link", { rel: "stylesheet", href: `${paths.static}board.css` }),
    attach("script", { src: `${paths.plotly}plotly.min.js` }),
  ]).then(([module]) => module);
  window.lowrankBoard.then((module) => module.update(component));
  return () => window.lowrankBoard.then((module) => module.remove(component));
}
