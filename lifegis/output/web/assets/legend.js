/* One legend for each quantity that is drawn, however many layers have it. */

/* All the classes of a scale; and of the rest, such as data problems, those that occur. */
function rulesToExplain(layer, style) {
  const classes = layer.array(style.classes);
  return style.rules.filter((rule, number) => rule.is_range || classes.includes(number));
}

/* The legend of the quantity `named` has no heading, since it stands under the list in which that is chosen. */
function legends(drawn, words, named) {
  const byTitle = new Map();
  for (const { layer, style } of drawn.filter(({ style }) => !isPlain(style))) {
    if (!byTitle.has(style.title)) byTitle.set(style.title, new Map());
    const shape = layer.shape === "Point" ? style.marker : layer.shape;
    for (const rule of rulesToExplain(layer, style)) {
      const symbol = key(shape, rule);
      if (shape === "Polygon") symbol.style.opacity = Math.max(style.opacity, 0.3);
      const entries = byTitle.get(style.title);
      if (!entries.has(rule.label + rule.colour)) entries.set(rule.label + rule.colour, element("span", {}, symbol, rule.label));
    }
  }
  // Two layers of lines that share their colours differ only in width.
  const width = ({ style }) => style.rules[0].size;
  const lines = drawn.filter(({ layer, style }) => layer.shape === "Line" && !isPlain(style));
  for (const one of lines) {
    if (!lines.some((other) => other.style.title === one.style.title && width(other) < width(one))) continue;
    byTitle.get(one.style.title).set(one.layer.title, element("span", {}, filled(words.wide_lines, one.layer.title)));
  }
  return [...byTitle].filter(([, entries]) => entries.size).map(([title, entries]) => {
    const keys = element("div", { className: "lg-keys" }, ...entries.values());
    const heading = title !== named && title !== keys.textContent && small(title);
    return element("div", { className: "lg-legend", ariaLabel: title }, heading, keys);
  });
}
