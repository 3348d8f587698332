/* The elements of the page. Users' text only ever reaches the page through `element`, and so as text nodes. */

/* Children that are null, false or "" are left out. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const small = (text) => text && element("small", {}, text);
const paragraphs = (texts) => texts.map((text) => element("p", {}, text));

/* A row of a table. With `go` it is a button too, for the mouse, a finger or the keyboard. */
function tableRow(cells, go) {
  const row = element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));
  if (!go) return row;
  const onkeydown = (event) => event.key === "Enter" && go();
  return Object.assign(row, { className: "lg-go", tabIndex: 0, onclick: go, onkeydown });
}

/* A figure, over its interval if it has one. */
function figureCell(figure, interval) {
  return [element("span", { className: "lg-figure" }, figure), interval && element("br"), small(interval)];
}

/* A symbol of the legend. `shape` is a layer's shape, or the marker of a layer of points. */
function key(shape, rule) {
  const node = element("span", { className: `lg-key ${shape}` });
  node.style.background = rule.colour;
  if (rule.dashed && shape === "Line") node.classList.add("lg-dashed");
  return node;
}

/* Puts a text, which may be the user's, in the one gap of some words. */
const filled = (words, text) => words.replace(/\{\w+\}/, () => text);
