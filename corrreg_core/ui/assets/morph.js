// Changes a block to new HTML in place, so that focus, a held slider and a drawn chart all survive.

function update(old, next, isOwned) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== next.nodeValue) old.nodeValue = next.nodeValue;
    return;
  }
  if (isOwned(old)) return;
  const isPlot = old.matches(".cr-plot");
  for (const { name } of [...old.attributes]) {
    if (!next.hasAttribute(name) && name !== "aria-busy") old.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (old.getAttribute(name) !== value && !(isPlot && name === "class")) old.setAttribute(name, value);
  }
  if (old.type === "range") old.value = next.getAttribute("value");
  if (!isPlot) updateChildren(old, next, isOwned);
}

const kind = (node) => `${node.nodeName} ${node.classList?.[0]} ${node.dataset?.name} ${node.dataset?.kind}`;

function updateChildren(old, next, isOwned) {
  let cursor = old.firstChild;
  for (const wanted of [...next.childNodes]) {
    let match = cursor;
    while (match && kind(match) !== kind(wanted)) match = match.nextSibling;
    if (!match) {
      old.insertBefore(wanted, cursor);
      continue;
    }
    while (cursor !== match) {
      const passed = cursor;
      cursor = cursor.nextSibling;
      passed.remove();
    }
    update(match, wanted, isOwned);
    cursor = match.nextSibling;
  }
  while (cursor) {
    const passed = cursor;
    cursor = cursor.nextSibling;
    passed.remove();
  }
}

export function morph(root, html, isOwned) {
  const template = document.createElement("template");
  template.innerHTML = html;
  updateChildren(root, template.content, isOwned);
}
