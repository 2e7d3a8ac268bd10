// Text always goes in through textContent, so that no name in the user's data is read as markup.

const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M6 5h4v14H6zm8 0h4v14h-4z",
  step: "M6 6v12l9-6zm10 0h2v12h-2z",
  stop: "M6 6h12v12H6z",
  restart: "M12 5V2L7 6l5 4V7a5.5 5.5 0 1 1-5.5 5.5h-2A7.5 7.5 0 1 0 12 5z",
  enlarge: "M5 5h5v2H7v3H5zm9 0h5v5h-2V7h-3zM5 14h2v3h3v2H5zm12 0h2v5h-5v-2h3z",
};

export function element(tag, className, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }, properties));
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function icon(name) {
  return `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[name]}"/></svg>`;
}

export function iconButton(parent, name, label, onclick) {
  return element("button", "", parent, { innerHTML: icon(name), ariaLabel: label, title: label, onclick });
}

// Refill `parent` with one child an item, unless the items are the ones it already shows.
export function fill(parent, items, build) {
  const signature = JSON.stringify(items);
  if (parent.signature === signature) return;
  parent.signature = signature;
  parent.replaceChildren();
  items.forEach(build);
}
