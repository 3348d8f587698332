/* Finds sites by name, works by their label and pipes by id. Nothing is indexed until the first search. */

const MOST_FOUND = 12; // of each kind
const MOST_SORTED = 2000; // more would hold up the typing

const fold = (text) => text.normalize("NFKC").toLowerCase();
const foldedTexts = new WeakMap();

/* The numbers of the texts that hold the query: the very one, then those that begin with it, then the rest. */
function matches(texts, query) {
  if (!foldedTexts.has(texts)) foldedTexts.set(texts, texts.map(fold));
  const tiers = [[], [], []];
  foldedTexts.get(texts).forEach((text, code) => {
    const at = text.indexOf(query);
    if (at > 0) tiers[2].push(code);
    else if (at === 0) tiers[text.length === query.length ? 0 : 1].push(code);
  });
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  for (const tier of tiers.filter(({ length }) => length <= MOST_SORTED)) tier.sort((a, b) => compare(texts[a], texts[b]));
  return tiers[0].concat(tiers[1], tiers[2]);
}

class Search {
  constructor(page) {
    this.page = page;
    const { search } = page.words;
    this.box = element("input", { id: "lg-search", type: "search", placeholder: search, ariaLabel: search, autocomplete: "off" });
    this.found = element("div", { className: "lg-found", ariaLive: "polite" });
    this.node = element("section", {}, this.box, this.found);
    this.box.oninput = () => this.fill();
    // Enter also ends a word that is typed through an input method.
    this.box.onkeydown = (event) => event.key === "Enter" && !event.isComposing && this.found.querySelector(".lg-go")?.click();
  }

  /* Each column that is searched, with what is done with the rows that are chosen from it. */
  targets() {
    const { page } = this;
    const { views, words } = page;
    const sites = views.offered.filter((layer) => layer.shape === "Point" && layer.heading === "name");
    const works = views.layers.filter((layer) => layer.label && layer.label !== layer.heading);
    const pipes = views.pipes();
    const targets = [
      ...sites.sort((a, b) => !a.figure - !b.figure).map((layer) => ({ layer, column: "name", kind: layer.title })),
      ...works.map((layer) => ({ layer, column: layer.label, kind: layer.column(layer.label).title, isWork: true })),
      ...(pipes ? [{ layer: pipes, column: "id", kind: words.pipes }] : []),
    ];
    return targets.filter(({ layer, column }) => "words" in layer.column(column));
  }

  fill() {
    const query = fold(this.box.value).trim();
    if (!query) return this.found.replaceChildren();
    const rows = [];
    let more = 0;
    for (const { layer, column, kind, isWork } of this.targets()) {
      const texts = layer.array(layer.column(column).words);
      const codes = matches(texts, query);
      more += Math.max(codes.length - MOST_FOUND, 0);
      for (const code of codes.slice(0, MOST_FOUND)) {
        const add = (go) => rows.push(tableRow([texts[code], small(kind)], go));
        if (isWork) add(() => this.page.goToWork(layer, code));
        else if (layer.shape === "Line") add(() => this.page.goTo(layer, layer.rowsWith(column, code)));
        // Two sites may have one name.
        else layer.rowsWith(column, code).slice(0, MOST_FOUND).forEach((row) => add(() => this.page.goTo(layer, [row])));
      }
    }
    const { words } = this.page;
    const rest = rows.length ? more && counted(words.more_found, more) : words.none_found;
    this.found.replaceChildren(element("table", {}, ...rows), element("small", {}, rest));
  }
}
