/* The panel: the verdict of a check or the choice of a view, the legend, the lists and the premises. */

const heading = (text) => element("h3", {}, text);

function labelled(title, control) {
  return element("label", { className: "lg-choice" }, small(title), control);
}

/* `groups` has a heading, or "" for none, and its texts. */
function select(id, groups, chosen, change) {
  const texts = groups.flatMap(([, some]) => some);
  const nodes = groups.filter(([, some]) => some.length).flatMap(([label, some]) => {
    const options = some.map((text) => element("option", {}, text));
    return label ? element("optgroup", { label }, ...options) : options;
  });
  const node = element("select", { id, onchange: () => change(texts[node.selectedIndex]) }, ...nodes);
  node.selectedIndex = texts.indexOf(chosen);
  return node;
}

function toggle(id, title, checked, change) {
  const box = element("input", { id, type: "checkbox", checked, onchange: () => change(box.checked) });
  return element("label", { className: "lg-toggle" }, box, element("span", {}, title));
}

function folded(className, title, texts) {
  return texts.length && element("details", { className }, element("summary", {}, counted(title, texts.length)), ...paragraphs(texts));
}

class Panel {
  constructor(page) {
    const { data, words, views } = page;
    Object.assign(this, { page, data, words, views, kind: null });
    this.search = new Search(page);
    this.brief = element("div", { className: "lg-brief" }); // the main legend, which a phone would have out of sight
    this.worst = element("div");
    this.body = element("div");
    this.node = element(
      "aside",
      { className: "lg-panel", ariaLabel: words.panel },
      this.views.view && this.brief,
      element("h1", {}, data.title),
      data.verdict && this.verdict(data.verdict),
      data.banner && element("p", { className: "lg-banner" }, data.banner),
      folded("lg-warning", words.warnings, data.warnings),
      data.verdict && this.totals(data.verdict),
      this.worst,
      this.search.node,
      this.body,
    );
  }

  /* After a change of what is drawn. The keyboard's focus and the scroll stay where they are. */
  refresh() {
    const focused = document.activeElement?.id;
    const scroll = this.node.scrollTop;
    const problems = this.page.drawn.find(({ layer }) => layer.name === "problems");
    const sites = this.views.listed();
    const sections = [
      this.views.view && this.choices(),
      this.legend(),
      this.figures(),
      sites?.rows.length && this.siteList(sites),
      this.switches(),
      !this.data.verdict && problems && this.problemList(problems),
      this.premises(),
    ];
    if (this.data.verdict) this.worst.replaceChildren(problems ? this.problemList(problems) : "");
    const chosen = this.page.drawn.filter(({ style }) => style.title === this.views.quantity);
    this.brief.replaceChildren(element("b", {}, this.views.view?.scenario), ...legends(chosen, this.words));
    this.body.replaceChildren(...sections.filter(Boolean));
    this.search.fill();
    this.node.scrollTop = scroll;
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  verdict({ state, title, sentence, blockers, notes }) {
    return element(
      "div",
      { className: `lg-verdict lg-${state}` },
      element("h2", {}, title),
      element("p", {}, sentence),
      blockers.length && element("ul", {}, ...blockers.map((text) => element("li", {}, text))),
      folded("", this.words.notes, notes),
    );
  }

  /* A click on a kind of problem lists only those. */
  totals({ totals, kinds }) {
    const table = element("table", {}, ...totals.map(([label, figure]) => tableRow([label, element("b", {}, figure)])));
    const rows = kinds.map((kind) => {
      const choose = () => {
        this.kind = kind;
        this.page.switchLayer(this.views.layers.find((layer) => layer.name === "problems"), true);
        this.worst.scrollIntoView();
      };
      return tableRow([[key("triangle", kind), kind.label], figureCell(grouped(kind.count))], choose);
    });
    const byKind = rows.length && element("section", { className: "lg-kinds" }, heading(this.words.by_kind), element("table", {}, ...rows));
    return element("div", {}, element("section", { className: "lg-totals" }, table), byKind);
  }

  problemList({ layer, style }) {
    const count = this.kind?.count ?? layer.array(style.classes).length;
    const rows = this.kind?.rows ?? Array.from({ length: Math.min(count, MOST_ROWS) }, (_, row) => row);
    const items = rows.map((row) => (
      tableRow([[key("triangle", layer.rule(style, row)), layer.text("message", row)]], () => this.page.goTo(layer, [row]))
    ));
    const onclick = () => {
      this.kind = null;
      this.refresh();
    };
    return element(
      "section",
      { className: "lg-problems" },
      element("header", {}, heading(this.kind?.label ?? this.words.worst), this.kind && element("button", { onclick }, this.words.all_kinds)),
      element("div", { className: "lg-list" }, element("table", {}, ...items)),
      count > rows.length && small(counted(this.words.more_problems, count - rows.length)),
    );
  }

  choices() {
    const { views, words, page } = this;
    const { view, all } = views;
    const distinct = (some, name) => [...new Set(some.map((one) => one[name]))];
    const inScenarios = all.filter((one) => one.scenario !== null);
    const here = distinct(inScenarios.filter((one) => one.scenario === views.scenario), "question");
    const elsewhere = distinct(inScenarios, "question").filter((question) => !here.includes(question));
    const general = distinct(all.filter((one) => one.scenario === null), "question");
    const groups = [["", here], [words.other_scenarios, elsewhere], [inScenarios.length ? words.no_scenario : "", general]];
    const question = select("lg-question", groups, view.question, (text) => page.show(views.ofQuestion(text)));
    const scenarios = [["", distinct(inScenarios, "scenario")]];
    const scenario = select("lg-scenario", scenarios, view.scenario, (text) => page.show(views.ofScenario(text)));
    return element(
      "section",
      {},
      labelled(words.question, question),
      view.scenario !== null && labelled(words.scenario, scenario),
      small(view.earthquake),
    );
  }

  legend() {
    const { views, page } = this;
    const quantities = views.quantities();
    const choice = select("lg-quantity", [["", quantities]], views.quantity, (text) => page.colourBy(text));
    const drawn = page.drawn.filter(({ layer }) => !layer.on_click);
    const isChosen = ({ style }) => style.title === views.quantity;
    return element(
      "section",
      {},
      quantities.length > 1 && labelled(this.words.colour_by, choice),
      ...legends([...drawn.filter(isChosen), ...drawn.filter((one) => !isChosen(one))], this.words, quantities.length > 1 && views.quantity),
    );
  }

  figures() {
    const figures = this.views.view?.figures ?? [];
    const rows = figures.map(([label, figure, range]) => tableRow([label, figureCell(figure, range)]));
    const note = figures.some(([, , range]) => range) && small(this.words.ranges);
    return rows.length && element("section", { className: "lg-figures" }, element("table", {}, ...rows), note);
  }

  siteList(layer) {
    const column = this.views.figureOf(layer);
    const style = this.views.styleOf(layer);
    const order = layer.worstFirst();
    const rows = order.slice(0, MOST_ROWS).map((part) => {
      const row = layer.rows[part];
      const interval = column === layer.figure ? layer.interval(row) : "";
      const isStatus = layer.isProblem(row) || column === "status";
      const figure = isStatus ? element("span", { className: "lg-status" }, layer.text("status", row)) : figureCell(layer.text(column, row), interval);
      const symbol = style && !isPlain(style) && key(style.marker, layer.rule(style, row));
      return tableRow([[symbol, layer.text("name", row)], figure], () => this.page.goTo(layer, [row]));
    });
    return element(
      "section",
      { className: "lg-sites" },
      element("header", {}, heading(layer.title), small(layer.column(column).title)),
      element("div", { className: "lg-list" }, element("table", {}, ...rows)),
      order.length > MOST_ROWS && small(counted(this.words.more_rows, order.length - MOST_ROWS)),
    );
  }

  switches() {
    const { views, page, words } = this;
    const layers = views.offered.map((layer, number) => {
      const title = layer.on_click ? filled(words.on_click, layer.title) : layer.title;
      return toggle(`lg-layer-${number}`, title, views.styleOf(layer) !== null, (isOn) => page.switchLayer(layer, isOn));
    });
    const base = toggle("lg-base", words.base_map, page.base.isOn, (isOn) => page.base.switch(isOn));
    return element("section", {}, heading(words.layers), ...layers, base, small(page.base.caution));
  }

  premises() {
    const { premises, caution } = this.data;
    const lines = premises.map(([label, text]) => element("p", {}, element("b", {}, label), element("br"), text));
    const content = [...lines, this.views.view && small(caution)].filter(Boolean);
    return content.length && element("section", { className: "lg-premises" }, heading(this.words.premises), ...content);
  }
}
