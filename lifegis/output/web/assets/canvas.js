/* Lines, polygons and crowds of points, all on one canvas; and what lies under a click. */

const MOST_PARTS = 40000; // with more in view, they are plotted pixel by pixel
const INK = "#1e1e1e";
const HALO = "#ffe94d";
const MARGIN = 20; // pixels, by which a symbol may reach into the view
const LINES_IN_A_PATH = 64;
const LONGEST_PLOT = 20000; // pixels

/* From a layer's coordinates to pixels, of which there are `ratio` in one of CSS. */
function frameOf(map, ratio) {
  const corner = map.getPixelBounds().min;
  const scale = ((256 * 2 ** map.getZoom()) / WORLD) * ratio;
  const size = map.getSize().multiplyBy(ratio).round();
  return { scale, left: corner.x * ratio, top: corner.y * ratio, width: size.x, height: size.y, ratio };
}

/* The parts that are not wholly to one side of the frame; of those given, or of all. */
function partsInView(layer, frame, among) {
  const xy = layer.vertices;
  const starts = layer.starts;
  const west = (frame.left - MARGIN) / frame.scale;
  const east = (frame.left + frame.width + MARGIN) / frame.scale;
  const north = (frame.top - MARGIN) / frame.scale;
  const south = (frame.top + frame.height + MARGIN) / frame.scale;
  const count = among ? among.length : starts.length - 1;
  const parts = [];
  for (let number = 0; number < count; number++) {
    const part = among ? among[number] : number;
    let outside = 0b1111;
    for (let i = 2 * starts[part]; outside && i < 2 * starts[part + 1]; i += 2) {
      outside &= (xy[i] < west) | ((xy[i] > east) << 1) | ((xy[i + 1] < north) << 2) | ((xy[i + 1] > south) << 3);
    }
    if (!outside) parts.push(part);
  }
  return parts;
}

function trace(pen, layer, part, frame, marker, radius) {
  const xy = layer.vertices;
  const first = 2 * layer.starts[part];
  const end = 2 * layer.starts[part + 1];
  const x = xy[first] * frame.scale - frame.left;
  const y = xy[first + 1] * frame.scale - frame.top;
  if (layer.shape !== "Point") {
    pen.moveTo(x, y);
    for (let i = first + 2; i < end; i += 2) pen.lineTo(xy[i] * frame.scale - frame.left, xy[i + 1] * frame.scale - frame.top);
  } else if (marker === "triangle") {
    pen.moveTo(x, y - 1.3 * radius);
    pen.lineTo(x + 1.2 * radius, y + 0.8 * radius);
    pen.lineTo(x - 1.2 * radius, y + 0.8 * radius);
    pen.closePath();
  } else if (marker === "square") {
    pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  } else {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
}

/* One pixel wide and unsmoothed, which is many times quicker than stroking. The worst class ends up on top. */
function plot(pen, layer, style, byRule, frame) {
  const xy = layer.vertices;
  const starts = layer.starts;
  const { scale, left, top, width, height } = frame;
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let number = byRule.length - 1; number >= 0; number--) {
    const [red, green, blue] = style.rules[number].colour.match(/\w\w/g).map((hex) => parseInt(hex, 16));
    const colour = (255 << 24) | (blue << 16) | (green << 8) | red;
    for (const part of byRule[number]) {
      const last = 2 * starts[part + 1] - 2;
      for (let i = 2 * starts[part]; i < last || i === 2 * starts[part]; i += 2) {
        const x = xy[i] * scale - left, y = xy[i + 1] * scale - top;
        const next = Math.min(i + 2, last);
        const dx = (xy[next] - xy[i]) * scale, dy = (xy[next + 1] - xy[i + 1]) * scale;
        const steps = Math.min(Math.ceil(Math.max(Math.abs(dx), Math.abs(dy), 1)), LONGEST_PLOT);
        for (let step = 0; step <= steps; step++) {
          const column = Math.floor(x + (dx * step) / steps), row = Math.floor(y + (dy * step) / steps);
          if (column >= 0 && column < width && row >= 0 && row < height) pixels[row * width + column] = colour;
        }
      }
    }
  }
  const sheet = element("canvas", { width, height });
  sheet.getContext("2d").putImageData(image, 0, 0);
  pen.globalAlpha = layer.shape === "Polygon" ? Math.max(style.opacity, 0.3) : 1;
  pen.drawImage(sheet, 0, 0);
  pen.globalAlpha = 1;
}

/* Symbols shrink as they crowd the view, so that they do not bury what lies under them. */
function crowding(layer, count, frame) {
  const room = (frame.width * frame.height) / frame.ratio ** 2 / count; // square pixels for each
  const ample = layer.shape === "Point" ? 6000 : 500;
  return Math.min(1, Math.max(0.45, Math.sqrt(room / ample)));
}

function stroke(pen, layer, style, rule, parts, frame, shrink) {
  const { colour, size, dashed } = rule;
  const pixel = shrink * frame.ratio;
  const rows = layer.rows;
  const isLine = layer.shape === "Line";
  const alpha = layer.shape === "Polygon" ? Math.round(255 * style.opacity) : 255;
  pen.setLineDash(dashed && layer.shape !== "Point" ? [5 * frame.ratio, 6 * frame.ratio] : []);
  pen.lineWidth = (isLine ? 3 * size : 1 + dashed) * pixel;
  pen.strokeStyle = { Line: colour, Point: INK, Polygon: dashed ? colour : "#80808040" }[layer.shape];
  pen.fillStyle = colour + alpha.toString(16).padStart(2, "0");
  pen.beginPath();
  parts.forEach((part, count) => {
    trace(pen, layer, part, frame, style.marker, 6 * size * pixel);
    // Short paths draw far quicker than one long one. The rings of a polygon stay in one path.
    const goesOn = isLine ? count % LINES_IN_A_PATH : rows[parts[count + 1]] === rows[part];
    if (goesOn && count + 1 < parts.length) return;
    if (!isLine) pen.fill("evenodd");
    pen.stroke();
    pen.beginPath();
  });
}

/* Returns whether the layer had to be thinned. */
function paint(pen, { layer, style, among }, frame) {
  const parts = partsInView(layer, frame, among);
  const rows = layer.rows;
  const classes = style.classes === null ? null : layer.array(style.classes);
  const byRule = style.rules.map(() => []);
  for (const part of parts) byRule[classes ? classes[rows[part]] : 0].push(part);
  if (parts.length > MOST_PARTS) {
    plot(pen, layer, style, byRule, frame);
    return true;
  }
  const shrink = crowding(layer, parts.length, frame);
  for (let number = byRule.length - 1; number >= 0; number--) {
    stroke(pen, layer, style, style.rules[number], byRule[number], frame, shrink);
  }
  return false;
}

/* A band round what is picked. */
function paintHalo(pen, { layer, parts }, frame) {
  const widths = { Point: [8, 6], Line: [15, 13], Polygon: [5, 3] }[layer.shape];
  pen.setLineDash([]);
  pen.beginPath();
  for (const part of parts) trace(pen, layer, part, frame, "circle", 14 * frame.ratio);
  [INK, HALO].forEach((colour, pass) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: widths[pass] * frame.ratio });
    pen.stroke();
  });
}

/* The row of a layer that is nearest to a point of the map, within `reach` pixels; or -1. */
function rowAt(map, { layer, among }, point, reach) {
  const frame = frameOf(map, 1);
  const spot = { ...frame, left: frame.left + point.x, top: frame.top + point.y, width: 0, height: 0 };
  const here = L.point(spot.left / frame.scale, spot.top / frame.scale);
  const xy = layer.vertices;
  const around = new Set();
  let nearest = -1;
  let least = reach / frame.scale;
  for (const part of partsInView(layer, spot, among)) {
    const row = layer.rows[part];
    const last = 2 * layer.starts[part + 1] - 2;
    for (let i = 2 * layer.starts[part]; i <= last; i += 2) {
      const next = Math.min(i + 2, last);
      const a = L.point(xy[i], xy[i + 1]);
      const b = L.point(xy[next], xy[next + 1]);
      if (layer.shape !== "Polygon") {
        const distance = L.LineUtil.pointToSegmentDistance(here, a, b);
        if (distance < least) [nearest, least] = [row, distance];
      } else if (a.y > here.y !== b.y > here.y && here.x < a.x + ((here.y - a.y) / (b.y - a.y)) * (b.x - a.x)) {
        // A polygon is around the point if a ray from it crosses an odd number of edges.
        if (!around.delete(row)) around.add(row);
      }
    }
  }
  return around.size ? [...around][0] : nearest;
}

class Canvas {
  constructor(map) {
    this.map = map;
    this.node = element("canvas", { className: "lg-canvas leaflet-zoom-hide" });
    map.getPane("overlayPane").append(this.node);
  }

  /* `drawn` is from the top down. Returns whether any of it had to be thinned. */
  draw(drawn, picked) {
    const frame = frameOf(this.map, window.devicePixelRatio || 1);
    if (!frame.width || !frame.height) return false;
    Object.assign(this.node, { width: frame.width, height: frame.height });
    Object.assign(this.node.style, { width: frame.width / frame.ratio + "px", height: frame.height / frame.ratio + "px" });
    L.DomUtil.setPosition(this.node, this.map.containerPointToLayerPoint([0, 0]));
    const pen = Object.assign(this.node.getContext("2d"), { lineCap: "round", lineJoin: "round" });
    const isBeneath = ({ layer }) => layer.shape === "Polygon" || layer.on_click;
    const paintAll = (some) => some.reverse().map((one) => paint(pen, one, frame));
    const thinned = paintAll(drawn.filter(isBeneath));
    if (picked) paintHalo(pen, picked, frame);
    thinned.push(...paintAll(drawn.filter((one) => !isBeneath(one))));
    return thinned.includes(true);
  }
}
