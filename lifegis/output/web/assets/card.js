/* What is told of the feature that is picked. It is docked beside the map, and so covers nothing. */

const LONG_TEXT = 24; // characters, which take a line of their own
const MOST_ROWS = 100;
// A data problem is never shown as one of these figures.
const FIGURES_OF_SUPPLY = ["reliability", "low", "median_reliability", "before", "after"];
// A work has the sum of these over its pipes.
const SUMS = ["length_m", "cost"];

function valueRow(label, content) {
  if (content.length <= LONG_TEXT) return tableRow([label, content]);
  return element("tr", {}, element("td", { colSpan: 2 }, small(label), element("br"), content));
}

class Card {
  constructor(page) {
    this.page = page;
    this.words = page.words;
    this.node = element("aside", { className: "lg-card", hidden: true, ariaLabel: page.words.card, tabIndex: -1 });
  }

  open(heading, ...content) {
    const onclick = () => this.page.letGo();
    const close = element("button", { className: "lg-close", onclick }, this.words.close);
    this.node.replaceChildren(element("header", {}, element("h2", {}, heading), close), ...content.filter(Boolean));
    this.node.hidden = false;
    this.node.scrollTop = 0;
  }

  showFeature(layer, row) {
    const { title, name } = layer.columns[0];
    const text = layer.text(name, row);
    const heading = name === "name" || name === "severity" ? text : `${title} ${text}`;
    const facility = layer.holds === "facilities" && this.page.data.grid?.facilities[row];
    const lit = this.page.drawn.filter(({ among }) => among?.length);
    const route = lit.length && element("section", {}, ...legends(lit, this.words).map((legend) => legend.lastChild));
    const told = facility ? this.outlook(facility, route) : [route];
    const unplaced = !layer.partsOf([row]).length && element("p", {}, this.words.unplaced);
    this.open(heading, ...told, this.values(layer, row), unplaced);
  }

  /* The row's columns, under the name of the view that they belong to. */
  values(layer, row) {
    const isFine = layer.figure !== "status" && layer.text("status", row) === this.page.data.ok;
    const hidden = ["high", ...(layer.isProblem(row) ? FIGURES_OF_SUPPLY : []), ...(isFine ? ["status"] : [])];
    const rows = layer.columns.slice(1).filter(({ name }) => !hidden.includes(name)).flatMap(({ name, title }) => {
      const content = name === "low" ? layer.interval(row) : layer.text(name, row);
      // The legend may say more of the main figure, such as the magnitude that it is for.
      const inLegend = name === layer.figure && layer.styles.find((style) => style.name === name)?.title;
      return content ? valueRow(name === "low" ? this.words.interval : inLegend || title, content) : [];
    });
    const heading = layer.group && element("h3", {}, layer.group);
    return element("section", { className: "lg-values" }, heading, element("table", {}, ...rows));
  }

  /* A facility in every scenario, from the decision sheet. `route` is the legend of what lights up. */
  outlook(facility, route) {
    const { grid } = this.page.data;
    const table = element("table", {}, ...facility.outlooks.map((outlook) => this.scenarioRows(outlook)));
    const section = (title, ...content) => content.length && element("section", {}, element("h3", {}, title), ...content);
    const key = grid.key.length && element("details", {}, element("summary", {}, this.words.how_to_read), ...paragraphs(grid.key));
    return [
      element("section", { className: "lg-outlook" }, element("h3", {}, grid.title), table, key),
      facility.weak_pipes.length && this.weakPipes(facility),
      route,
      section(this.words.why, ...paragraphs(facility.reasons)),
      section(this.words.plan, ...paragraphs(facility.plan)),
    ];
  }

  scenarioRows({ scenario, loss, is_at_risk, days, after, is_at_risk_after }) {
    const badge = (isAtRisk) => isAtRisk && element("span", { className: "lg-badge" }, this.words.at_risk);
    return element(
      "tbody",
      { className: scenario === this.page.views.view?.scenario ? "lg-current" : "" },
      tableRow([element("b", {}, scenario), [badge(is_at_risk), ...figureCell(loss)]]),
      days && element("tr", {}, element("td", { colSpan: 2 }, days)),
      after && tableRow([this.words.after, [badge(is_at_risk_after), ...figureCell(after)]]),
    );
  }

  weakPipes(facility) {
    const rows = facility.weak_pipes.map(({ feature, id, words, gain }) => (
      tableRow([[element("b", {}, id), element("br"), small(words)], figureCell(gain)], () => this.page.pointAt(feature, id))
    ));
    return element(
      "section",
      { className: "lg-weak" },
      element("h3", {}, filled(this.words.weak_pipes, facility.weak_in)),
      small(this.words.weak_key),
      element("table", {}, ...rows),
    );
  }

  /* What a work's pipes have in common, their sums, and each of them. */
  showWork(layer, rows) {
    const totals = layer.columns.slice(1).flatMap(({ name, title }) => {
      if (name === layer.label || name === "status") return [];
      const values = rows.map((row) => layer.value(name, row));
      const isShared = values.every((value) => value === values[0]);
      const total = SUMS.includes(name) ? values.reduce((sum, value) => sum + value) : values[0];
      const content = SUMS.includes(name) || isShared ? layer.format(name, total) : "";
      return content ? valueRow(title, content) : [];
    });
    const pipes = rows.slice(0, MOST_ROWS).map((row) => (
      tableRow([layer.text(layer.heading, row), small(layer.text("material", row))], () => this.page.goTo(layer, [row]))
    ));
    const rest = rows.length > MOST_ROWS && small(counted(this.words.more_rows, rows.length - MOST_ROWS));
    this.open(
      `${layer.column(layer.label).title} ${layer.text(layer.label, rows[0])}`,
      element("section", { className: "lg-values" }, element("table", {}, ...totals)),
      element("section", {}, element("h3", {}, this.words.pipes), element("table", {}, ...pipes), rest),
    );
  }
}
