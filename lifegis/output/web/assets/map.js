/* Draws lifegis results on a Leaflet map, and ties its parts together. */

const CLOSE_ZOOM = 19; // shows a gap of a metre
const STREET_ZOOM = 17;
const FEW_SITES = 5; // a view of one site among many takes in at least this many
const PADDING = 36; // pixels round what the view is fitted to
const REACH = matchMedia("(pointer: coarse)").matches ? 16 : 8; // pixels from a click

class Page {
  constructor(map, data) {
    Object.assign(this, { map, data, words: data.words });
    this.views = new Views(data);
    this.subject = null; // the layer and the rows that the card tells of
    this.picked = null; // the layer and the parts that have a halo
    this.framed = null;
    this.canvas = new Canvas(map);
    const caption = this.notice("lg-caption");
    const sayFigure = (title) => caption(title && filled(data.words.figure_is, title));
    this.markers = new Markers(map, this.views, (layer, row) => this.pick(layer, [row]), sayFigure);
    this.sayThinned = this.notice("lg-thinned");
    this.base = new BaseMap(map, data.tiles, data.words, this.notice("lg-no-tiles"));
    this.card = new Card(this);
    this.panel = new Panel(this);
  }

  start() {
    const { map } = this;
    const onclick = () => {
      const centre = map.getCenter();
      this.layOut(() => document.body.classList.toggle("lg-tall"), () => map.panTo(centre, { animate: false }));
    };
    const handle = element("button", { className: "lg-handle", ariaLabel: this.words.resize, onclick });
    document.documentElement.lang = this.data.language;
    document.body.classList.add("lg-page");
    document.body.append(handle, this.panel.node, this.card.node);
    map.invalidateSize({ animate: false });
    L.control.scale({ imperial: false }).addTo(map);
    this.frame();
    this.refresh();
    map.on("moveend", () => this.draw());
    map.on("click", (event) => this.click(event.containerPoint));
    // In a tab or a notebook that is hidden, the map has no size until it is shown.
    map.on("resize", ({ oldSize }) => {
      if (oldSize.x && oldSize.y) return;
      this.framed = null;
      this.frame();
      this.draw();
    });
    document.addEventListener("keydown", (event) => event.key === "Escape" && this.letGo());
  }

  /* Returns the function that puts a text in a new notice on the map; with none, it is hidden. */
  notice(className) {
    const node = element("div", { className: `lg-notice ${className}`, hidden: true, role: "status" });
    Object.assign(L.control({ position: "topleft" }), { onAdd: () => node }).addTo(this.map);
    return (text) => Object.assign(node, { textContent: text, hidden: !text });
  }

  /* What is shown */

  show(view) {
    this.views.show(view);
    this.carryOver();
    this.frame();
    this.refresh();
  }

  colourBy(quantity) {
    this.views.colourBy(quantity);
    this.frame();
    this.refresh();
  }

  switchLayer(layer, isOn) {
    const { quantity } = this.views;
    this.views.switch(layer, isOn);
    if (this.views.quantity !== quantity) this.frame();
    this.refresh();
  }

  /* A facility or a pipe stays picked in another view, with that view's figures. */
  carryOver() {
    const { layer, rows, isWork } = this.subject ?? {};
    const twin = layer?.holds && !isWork && this.views.offered.find((other) => other.holds === layer.holds);
    if (twin) this.tell(twin, rows);
    else this.letGo();
  }

  refresh() {
    this.light();
    this.panel.refresh();
    this.markers.place(this.drawn);
    this.draw();
  }

  /* Works out what is drawn: of the layers that wait for a click, only the parts of the facility that is picked. */
  light() {
    const { layer, rows } = this.subject ?? {};
    const name = layer?.holds === "facilities" ? layer.text("name", rows[0]) : null;
    this.drawn = this.views.drawn().map((one) => {
      if (!one.layer.on_click) return one;
      const isOwn = (part) => one.layer.text(one.layer.heading, one.layer.rows[part]) === name;
      return { ...one, among: name === null ? [] : [...one.layer.rows.keys()].filter(isOwn) };
    });
  }

  draw() {
    if (this.isMoving) return;
    const isThinned = this.canvas.draw(this.drawn.filter(({ layer }) => !hasMarkers(layer)), this.picked);
    this.sayThinned(isThinned ? this.words.thinned : "");
    this.markers.declutter(this.drawn, this.picked);
  }

  /* Makes changes that may resize the map, then moves it, and draws only once. */
  layOut(change, move) {
    this.isMoving = true;
    change();
    this.map.invalidateSize({ animate: false, pan: false });
    move?.();
    this.isMoving = false;
    this.draw();
  }

  fit(bounds, maxZoom) {
    if (bounds.isValid()) this.map.fitBounds(bounds, { padding: [PADDING, PADDING], animate: false, maxZoom });
  }

  /* The view stays where the user left it, unless these results lie somewhere else. The caller then draws. */
  frame() {
    const { offered } = this.views;
    const far = offered.filter((layer) => layer.frames && this.views.styleOf(layer));
    const framing = [...far, ...offered.filter((layer) => layer.shape === "Line" && !layer.on_click)];
    const identity = [...new Set(far.map((layer) => layer.xy))].join();
    if (identity === this.framed) return;
    this.framed = identity;
    const bounds = L.latLngBounds([]);
    for (const layer of framing.length ? framing : offered) bounds.extend(layer.bounds());
    this.isMoving = true;
    this.fit(bounds, CLOSE_ZOOM);
    this.isMoving = false;
  }

  /* Picking */

  click(point) {
    for (const one of this.drawn) {
      // A click on open ground lets go, though a polygon lies there.
      if (one.layer.shape === "Polygon" && this.subject && this.subject.layer !== one.layer) break;
      const row = rowAt(this.map, one, point, REACH);
      if (row >= 0) return this.pick(one.layer, [row], this.map.containerPointToLatLng(point));
    }
    this.letGo();
  }

  tell(layer, rows, isWork = false) {
    this.subject = { layer, rows, isWork };
    this.picked = { layer, parts: layer.partsOf(rows) };
    this.light();
    if (isWork) this.card.showWork(layer, rows);
    else this.card.showFeature(layer, rows[0]);
    document.body.classList.add("lg-picked");
    document.body.classList.remove("lg-tall");
  }

  /* Opens the card of a feature that is in view. The map moves only to keep it there, or to show a route. */
  pick(layer, rows, where) {
    this.layOut(() => this.tell(layer, rows), () => {
      const place = where ?? layer.position(this.picked.parts[0]);
      if (!this.fitRoute()) this.map.panInside(place, { padding: [PADDING, PADDING], animate: false });
    });
  }

  /* Opens the card of a feature from a list, and goes to it. */
  goTo(layer, rows, isWork = false) {
    const isSite = layer.shape === "Point" && layer.name !== "problems";
    if (isSite && !this.views.styleOf(layer)) this.switchLayer(layer, true);
    this.layOut(() => this.tell(layer, rows, isWork), () => {
      if (this.fitRoute()) return;
      const isAmongFew = isSite && layer.rows.length <= MOST_LABELS;
      const bounds = layer.bounds(this.picked.parts);
      if (!bounds.isValid() || (isAmongFew && this.map.getBounds().pad(-0.05).contains(bounds))) return;
      const zoom = layer.name === "problems" ? CLOSE_ZOOM : STREET_ZOOM;
      this.fit(bounds, isAmongFew ? this.map.getZoom() : zoom);
      if (isSite && !isAmongFew) this.zoomOutTo(layer, FEW_SITES);
      if (layer.shape === "Point") this.zoomOutTo(this.views.pipes(), 1);
    });
    this.card.node.focus({ preventScroll: true });
  }

  /* Until so many parts of a layer are in view. A place that is far from them would otherwise be shown on a blank. */
  zoomOutTo(layer, count) {
    while (layer && this.map.getZoom() >= 1 && partsInView(layer, frameOf(this.map, 1)).length < count) {
      this.map.setZoom(this.map.getZoom() - 1, { animate: false });
    }
  }

  goToWork(layer, code) {
    if (!this.views.offered.includes(layer)) this.show(this.views.all.find((view) => view.title === layer.group));
    this.goTo(layer, layer.rowsWith(layer.label, code), true);
  }

  /* Fits the view to the facility that is picked, its route and its weak pipes. Returns whether it has any. */
  fitRoute() {
    const { layer, rows } = this.subject;
    if (layer.holds !== "facilities") return false;
    const bounds = L.latLngBounds([]);
    for (const one of this.drawn.filter(({ among }) => among)) bounds.extend(one.layer.bounds(one.among));
    const pipes = this.views.pipes();
    const weak = this.data.grid?.facilities[rows[0]]?.weak_pipes ?? [];
    if (pipes) bounds.extend(pipes.bounds(pipes.partsOf(weak.map(({ feature }) => feature))));
    if (!bounds.isValid()) return false;
    this.fit(bounds.extend(layer.bounds(this.picked.parts)), STREET_ZOOM);
    return true;
  }

  /* Goes to one of a facility's weak pipes. The card stays the facility's. */
  pointAt(feature, name) {
    const layer = this.views.pipes();
    if (!layer) return;
    const change = () => {
      this.picked = { layer, parts: layer.partsOf([feature]), name };
      document.body.classList.remove("lg-tall");
    };
    this.layOut(change, () => this.fit(layer.bounds(this.picked.parts), STREET_ZOOM));
  }

  letGo() {
    if (!this.subject) return;
    this.layOut(() => {
      this.subject = null;
      this.picked = null;
      this.card.node.hidden = true;
      document.body.classList.remove("lg-picked");
      this.light();
    });
  }
}

function showResults(map, data) {
  new Page(map, data).start();
}
