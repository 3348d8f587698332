/* What is shown: a view, which is a question in a scenario, and one quantity of it. */

const MOST_LABELS = 60;
const SHAPES_FROM_THE_TOP = ["Point", "Line", "Polygon"];
// A polygon's fill, when no coloured line lies over it.
const BOLD_OPACITY = 0.65;
const PLAIN_RULES = {
  Point: { colour: "#ffffff", size: 0.6, dashed: false },
  Line: { colour: "#555555", size: 0.4, dashed: false },
};

/* For a layer that only shows where things are. It has no legend. */
function plainStyle(layer) {
  return { title: null, marker: layer.styles[0].marker, rules: [PLAIN_RULES[layer.shape]], classes: null };
}

const isPlain = (style) => style.title === null;

/* Whether some colour of a style would mean another thing in one of the others. */
function clashes(style, others) {
  const taken = others.flatMap((other) => other.rules);
  return style.rules.some((rule) => taken.some((other) => other.colour === rule.colour && other.label !== rule.label));
}

class Views {
  constructor(data) {
    this.layers = data.layers.map((described) => new Layer(described, data.arrays));
    this.all = data.views;
    this.switched = new Map(); // by a layer's title, so that it holds in every scenario
    this.view = null;
    this.quantity = null; // the title of a style
    this.show(this.all.find((view) => view.title === data.first_view) ?? this.all[0]);
  }

  /* The quantity stays, if only the scenario changes. */
  show(view) {
    const isSameQuestion = view?.question === this.view?.question;
    this.view = view ?? null;
    this.scenario = view?.scenario ?? this.scenario ?? null;
    this.offered = this.layersOf(this.view);
    if (isSameQuestion && this.quantities().includes(this.quantity)) return;
    const measured = this.layers.filter((layer) => layer.group === view?.title && layer.is_measured && layer.visible);
    const main = measured.find((layer) => layer.figure === null) ?? measured[0];
    this.colourBy(main?.styles[0].title ?? null);
  }

  /* The view that answers a question, in the present scenario if there is one. */
  ofQuestion(question) {
    const views = this.all.filter((view) => view.question === question);
    return views.find((view) => view.scenario === this.scenario) ?? views[0];
  }

  ofScenario(scenario) {
    const views = this.all.filter((view) => view.scenario === scenario);
    return views.find((view) => view.question === this.view.question) ?? views[0];
  }

  /* A view's own layers; and from the others, what it lacks of the pipes, the facilities and their routes. */
  layersOf(view) {
    const own = this.layers.filter((layer) => layer.group === null || layer.group === view?.title);
    const siblings = this.all.filter((other) => other.scenario !== null && other.scenario === view?.scenario);
    const near = this.layers.filter((layer) => siblings.some((other) => other.title === layer.group));
    const lit = near.filter((layer) => layer.on_click);
    const routes = own.some((layer) => layer.on_click) ? [] : lit.filter((layer) => layer.group === lit[0].group);
    const lacks = {
      pipes: !own.some((layer) => layer.shape === "Line" && !layer.on_click),
      facilities: !own.some((layer) => layer.holds === "facilities"),
    };
    this.borrowed = ["facilities", "pipes"]
      .filter((kind) => lacks[kind])
      .flatMap((kind) => [...near, ...this.layers].find((layer) => layer.holds === kind) ?? []);
    const depth = (layer) => SHAPES_FROM_THE_TOP.indexOf(layer.shape);
    // What a click lights up lies under the pipes, the widest lowest, so that each shows.
    const width = (layer) => (layer.on_click ? layer.styles[0].rules[0].size : 0);
    return [...own, ...routes, ...this.borrowed].sort((a, b) => depth(a) - depth(b) || width(a) - width(b));
  }

  measured() {
    return this.offered.filter((layer) => layer.is_measured && !this.borrowed.includes(layer));
  }

  quantities() {
    return [...new Set(this.measured().flatMap((layer) => layer.styles.map((style) => style.title)))];
  }

  /* The layers that have the present quantity. */
  bearers() {
    return this.measured().filter((layer) => layer.styles.some((style) => style.title === this.quantity));
  }

  colourBy(quantity) {
    this.quantity = quantity;
    const bearers = this.bearers();
    if (bearers.length && !bearers.some((layer) => this.isOn(layer))) this.switched.set(bearers[0].title, true);
  }

  isOn(layer) {
    return this.switched.get(layer.title) ?? layer.visible;
  }

  /* To switch on a layer that the present quantity hides is to ask for its own. */
  switch(layer, isOn) {
    this.switched.set(layer.title, isOn);
    if (isOn && !this.styleOf(layer)) this.colourBy(layer.styles[0].title);
  }

  /* How a layer is drawn; null if it is not. */
  styleOf(layer) {
    if (!this.isOn(layer)) return null;
    if (this.borrowed.includes(layer)) return plainStyle(layer);
    if (!layer.is_measured) return layer.styles[0];
    const bearers = this.bearers().filter((other) => this.isOn(other));
    const chosen = (other) => other.styles.find((style) => style.title === this.quantity);
    const colours = (shape) => bearers.some((other) => other.shape === shape);
    if (bearers.includes(layer)) {
      const isBold = layer.shape === "Polygon" && !colours("Line");
      return isBold ? { ...chosen(layer), opacity: Math.max(chosen(layer).opacity, BOLD_OPACITY) } : chosen(layer);
    }
    if (layer.shape === "Line") return plainStyle(layer);
    if (layer.figure === null) return null;
    // A few sites have their figures written beside them, so they keep any colours that cannot be misread.
    const isClear = layer.rows.length <= MOST_LABELS && !colours("Polygon") && !clashes(layer.styles[0], bearers.map(chosen));
    return isClear ? layer.styles[0] : plainStyle(layer);
  }

  /* Each layer that is drawn with its style, from the top down. */
  drawn() {
    return this.offered.map((layer) => ({ layer, style: this.styleOf(layer) })).filter(({ style }) => style);
  }

  /* The sites that the panel lists. */
  listed() {
    return this.offered.find((layer) => layer.figure && !this.borrowed.includes(layer));
  }

  /* The column whose figure stands beside a site's name; "" for none. */
  figureOf(layer) {
    if (!layer.figure || this.borrowed.includes(layer)) return "";
    const other = layer.styles.slice(1).find((style) => style.title === this.quantity);
    return other && layer.column(other.name) ? other.name : layer.figure;
  }

  /* The layer that has every pipe, in this view if it has one. */
  pipes() {
    const layers = [...this.offered, ...this.layers];
    const hasIds = (layer) => layer.shape === "Line" && layer.heading === "id";
    return layers.find((layer) => layer.holds === "pipes") ?? layers.find(hasIds);
  }
}
