/* The markers of sites, and the labels of sites and works. Where they crowd, the worst keep their place. */

const MOST_MARKERS = 400; // more sites than this go on the canvas
const MOST_WORK_LABELS = 150;
const SHORT_FIGURE = 8; // characters; a longer one goes under the name
const MOST_COVER = 0.09; // the share of the map that labels may hide
// Widths in pixels: of a few sites, of many, and of one that gives way to a worse or has no colour to show.
const MARKER_WIDTHS = { circle: 16, square: 13, many: 9, tiny: 5 };
const HALO_RADIUS = 18; // pixels, of the ring round what is picked
const CELL = 4; // pixels, of the squares by which labels keep off the works

const hasMarkers = (layer) => layer.figure !== null && layer.rows.length <= MOST_MARKERS;
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const boxAround = ({ x, y }, width, height) => (
  { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 }
);
const cellAt = (x, y) => `${Math.floor(x / CELL)} ${Math.floor(y / CELL)}`;

/* The cells of the map that the labelled lines of these layers pass through. */
function cellsOfWorks(layers, frame) {
  const cells = new Set();
  for (const layer of layers.filter(({ shape }) => shape === "Line")) {
    const xy = layer.vertices;
    const pixel = (i) => L.point(xy[2 * i] * frame.scale - frame.left, xy[2 * i + 1] * frame.scale - frame.top);
    for (const part of partsInView(layer, frame, layer.labelled)) {
      for (let i = layer.starts[part] + 1; i < layer.starts[part + 1]; i++) {
        const [from, to] = L.LineUtil.clipSegment(pixel(i - 1), pixel(i), L.bounds([0, 0], [frame.width, frame.height])) || [];
        const steps = from ? Math.ceil(from.distanceTo(to) / CELL) + 1 : -1;
        for (let step = 0; step <= steps; step++) {
          cells.add(cellAt(from.x + ((to.x - from.x) * step) / steps, from.y + ((to.y - from.y) * step) / steps));
        }
      }
    }
  }
  return cells;
}

/* How many of these cells a box would hide. */
function hiddenBy(box, cells) {
  let count = 0;
  for (let x = box.left; cells.size && x <= box.right; x += CELL) {
    for (let y = box.top; y <= box.bottom; y += CELL) count += cells.has(cellAt(x, y));
  }
  return count;
}

class Markers {
  /* `sayFigure` is given the name of the quantity whose figures stand bare beside the sites, or "". */
  constructor(map, views, onClick, sayFigure) {
    Object.assign(this, { map, views, onClick, sayFigure, sites: [], group: L.layerGroup().addTo(map) });
    this.labels = element("div", { className: "leaflet-zoom-hide" });
    map.createPane("lifegisLabels").append(this.labels);
  }

  /* After a change of what is drawn. */
  place(drawn) {
    this.group.clearLayers();
    this.sites = drawn.filter(({ layer }) => hasMarkers(layer)).flatMap(({ layer, style }) => (
      layer.worstFirst().map((part, rank) => this.marker(layer, style, part, rank))
    ));
  }

  marker(layer, style, part, rank) {
    const row = layer.rows[part];
    const width = (MARKER_WIDTHS[style.marker] ?? MARKER_WIDTHS.circle) * layer.size;
    const dot = element("span", { className: `lg-marker ${style.marker}` });
    dot.style.background = layer.rule(style, row).colour;
    const icon = L.divIcon({ html: dot, className: "lg-site", iconSize: [Math.min(width, 16), Math.min(width, 16)] });
    // A large marker lies under a small one at the same place, and the worst of a layer lie on top.
    const zIndexOffset = (layer.size > 1 ? -10000 : 0) - 20 * rank;
    const marker = L.marker(layer.position(part), { icon, title: layer.text("name", row), keyboard: false, zIndexOffset });
    marker.on("click", () => this.onClick(layer, row)).addTo(this.group);
    return { layer, style, dot, width, where: marker.getLatLng() };
  }

  /* After every move of the map. */
  declutter(drawn, picked) {
    const frame = frameOf(this.map, 1);
    const named = drawn.filter(({ layer }) => layer.figure !== null);
    const inView = new Map(named.map(({ layer }) => [layer, partsInView(layer, frame, layer.worstFirst())]));
    const isSparse = (layer) => inView.get(layer).length <= MOST_LABELS;
    const taken = this.shrink(isSparse);
    // Sites with figures come before those that every view has.
    const sparse = [...inView.keys()].filter(isSparse).sort((a, b) => !a.figure - !b.figure);
    const works = drawn.filter(({ layer, style }) => layer.label && !isPlain(style));
    const wanted = [
      ...this.pickedLabel(picked),
      ...(inView.has(picked?.layer) ? picked.parts.map((part) => this.siteLabel(picked.layer, part, true)) : []),
      ...works.flatMap((one) => this.workLabels(one, frame)),
      ...sparse.flatMap((layer) => inView.get(layer).map((part) => this.siteLabel(layer, part))),
    ];
    this.sayFigure(wanted.find(({ bare }) => bare)?.bare ?? "");
    this.write(wanted, taken, cellsOfWorks(works.map(({ layer }) => layer), frame));
  }

  /* Sizes the markers, and returns their boxes. A crowd with no colours to show is left out if it would bury the pipes. */
  shrink(isSparse) {
    const boxes = [];
    const tiny = [];
    const needless = new Map();
    for (const { layer, style, dot, width, where } of this.sites) {
      const full = isSparse(layer) ? Math.max(width, MARKER_WIDTHS.many) : MARKER_WIDTHS.many;
      const point = this.map.latLngToContainerPoint(where);
      const box = boxAround(point, full, full);
      const isNeedless = isPlain(style) && !isSparse(layer);
      const givesWay = isNeedless || boxes.some((other) => other.layer === layer && overlap(other, box));
      const shown = givesWay ? MARKER_WIDTHS.tiny : full;
      dot.style.setProperty("--width", shown + "px");
      dot.classList.toggle("lg-small", shown <= MARKER_WIDTHS.many);
      dot.hidden = false;
      (givesWay ? tiny : boxes).push({ ...boxAround(point, shown, shown), layer, dot });
      if (isNeedless) needless.set(layer, [...(needless.get(layer) ?? []), box]);
    }
    for (const [layer, crowd] of needless) {
      const colliding = crowd.filter((box) => crowd.some((other) => other !== box && overlap(other, box)));
      for (const one of tiny.filter((other) => other.layer === layer)) one.dot.hidden = 2 * colliding.length > crowd.length;
    }
    return [...boxes, ...tiny.filter(({ dot }) => !dot.hidden)];
  }

  siteLabel(layer, part, isPicked = false) {
    const row = layer.rows[part];
    const name = layer.text("name", row);
    const column = this.views.figureOf(layer);
    const isListed = layer === this.views.listed();
    // A bare figure would be taken for the quantity that colours the map.
    const isMute = layer.isProblem(row) || column === "status" || (isListed && isPlain(this.views.styleOf(layer)));
    const figure = isMute ? "" : layer.text(column, row);
    // The map's caption says what the listed sites' figure is. Any other has to say so itself; and so has that of the
    // site that is picked, which is often the chance of supply while its card gives that of loss.
    const title = figure && layer.column(column).title;
    const isBare = isListed && !isPicked;
    const meaning = title && !isBare ? [element("br"), small(title)] : [];
    const between = figure.length > SHORT_FIGURE ? element("br") : figure && " ";
    const node = element("div", { className: "lg-label" }, element("span", {}, name), between, element("b", {}, figure), ...meaning);
    const radius = isPicked ? HALO_RADIUS : (MARKER_WIDTHS.circle * Math.max(layer.size, 1)) / 2;
    return { node, name, where: layer.position(part), gap: radius + 1, bare: isBare && title };
  }

  pickedLabel(picked) {
    if (!picked?.name || !picked.parts.length) return [];
    const node = element("div", { className: "lg-label lg-work" }, element("span", {}, picked.name));
    return [{ node, name: picked.name, where: picked.layer.position(picked.parts[picked.parts.length >> 1]), gap: 9 }];
  }

  /* One for each text, on the middle one of its parts that are in view. The first class comes first. */
  workLabels({ layer, style }, frame) {
    layer.labelled ??= [...layer.rows.keys()].filter((part) => layer.text(layer.label, layer.rows[part]));
    const works = new Map();
    for (const part of partsInView(layer, frame, layer.labelled)) {
      const name = layer.text(layer.label, layer.rows[part]);
      if (!works.has(name)) works.set(name, []);
      works.get(name).push(part);
    }
    const rank = ([, parts]) => style.rules.indexOf(layer.rule(style, layer.rows[parts[0]]));
    return [...works].sort((a, b) => rank(a) - rank(b)).slice(0, MOST_WORK_LABELS).map(([name, parts]) => {
      const node = element("div", { className: "lg-label lg-work" }, element("span", {}, name));
      return { node, name, where: layer.position(parts[parts.length >> 1]), gap: 9 };
    });
  }

  /* Puts each label on the first free side of its place that hides least of the `works`, or leaves it out. */
  write(labels, taken, works) {
    this.labels.replaceChildren(...labels.map(({ node }) => node));
    const sizes = labels.map(({ node }) => [node.offsetWidth, node.offsetHeight]);
    const view = this.map.getSize();
    const origin = this.map.containerPointToLayerPoint([0, 0]);
    const corner = this.map.getContainer().getBoundingClientRect();
    for (const control of this.map.getContainer().querySelectorAll(".leaflet-control")) {
      const { x, y, width, height } = control.getBoundingClientRect();
      taken.push(boxAround({ x: x - corner.x + width / 2, y: y - corner.y + height / 2 }, width, height));
    }
    const isFree = (box) => (
      box.left >= 0 && box.top >= 0 && box.right <= view.x && box.bottom <= view.y && !taken.some((other) => overlap(other, box))
    );
    const written = new Set();
    let room = MOST_COVER * view.x * view.y;
    labels.forEach(({ node, name, where, gap }, number) => {
      const [width, height] = sizes[number];
      const point = this.map.latLngToContainerPoint(where);
      const across = gap + width / 2;
      const up = gap + height / 2;
      const sides = [[0, -up], [0, up], [across, 0], [-across, 0], [across, -up], [-across, -up], [across, up], [-across, up]];
      const identity = `${point} ${name}`;
      const free = sides.map((offset) => boxAround(point.add(offset), width, height)).filter(isFree);
      const hidden = free.map((one) => hiddenBy(one, works));
      const box = free[hidden.indexOf(Math.min(...hidden))];
      if (!box || written.has(identity) || room < 0) return node.remove();
      room -= width * height;
      written.add(identity);
      taken.push(box);
      L.DomUtil.setPosition(node, origin.add([box.left, box.top]).round());
    });
  }
}
