/* A layer as `packing.py` describes it. Its arrays are unpacked when they are first wanted. */

const WORLD = 2 ** 31;
const TYPES = { uint8: Uint8Array, uint32: Uint32Array, float32: Float32Array };

function unpack(arrays, position) {
  const packed = arrays[position];
  if (typeof packed !== "string") return packed;
  const colon = packed.indexOf(":");
  const text = atob(packed.slice(colon + 1));
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  arrays[position] = new TYPES[packed.slice(0, colon)](bytes.buffer);
  return arrays[position];
}

const toLatLng = (x, y) => L.CRS.EPSG3857.pointToLatLng(L.point((x / WORLD) * 256, (y / WORLD) * 256), 0);

/* A row is a feature. A part is one of its points, lines or rings, and a row may have none. */
class Layer {
  constructor(described, arrays) {
    Object.assign(this, described);
    this.array = (position) => unpack(arrays, position);
  }

  get vertices() { return this.array(this.xy); }
  get starts() { return this.array(this.start); }
  get rows() { return this.array(this.row); }
  get heading() { return this.columns[0].name; }

  column(name) {
    return this.columns.find((column) => column.name === name);
  }

  value(name, row) {
    const column = this.column(name);
    if (!column) return NaN;
    if ("words" in column) return this.array(column.words)[this.array(column.codes)[row]];
    const number = this.array(column.numbers)[row];
    // Single precision has seven digits, and the rest is noise.
    return Number.isInteger(number) ? number : Number(number.toPrecision(7));
  }

  text(name, row) {
    const value = this.value(name, row);
    const target = name === "before" || name === "after" ? this.value("target", row) : NaN;
    return target > 0 && value >= 0 ? chanceBeside(value, target) : this.format(name, value);
  }

  format(name, value) {
    if (typeof value === "string") return value;
    return Number.isFinite(value) ? WRITERS[this.column(name).writer](value) : "";
  }

  /* Of its first figure. */
  interval(row) {
    return percentRange(this.value("low", row), this.value("high", row));
  }

  rule(style, row) {
    return style.rules[style.classes === null ? 0 : this.array(style.classes)[row]];
  }

  isProblem(row) {
    return this.shape !== "Polygon" && this.rule(this.styles[0], row).dashed;
  }

  /* The rows that have the text of this number in a column. */
  rowsWith(name, code) {
    const codes = this.array(this.column(name).codes);
    const rows = [];
    for (let row = codes.indexOf(code); row >= 0; row = codes.indexOf(code, row + 1)) rows.push(row);
    return rows;
  }

  /* The parts of a row follow each other. */
  partsOf(rows) {
    const all = this.rows;
    const parts = [];
    for (const row of rows) {
      for (let part = all.indexOf(row); all[part] === row; part++) parts.push(part);
    }
    return parts;
  }

  /* A point; or the middle of a line. */
  position(part) {
    const xy = this.vertices;
    const middle = (this.starts[part] + this.starts[part + 1] - 1) / 2;
    const before = 2 * Math.floor(middle);
    const after = 2 * Math.ceil(middle);
    return toLatLng((xy[before] + xy[after]) / 2, (xy[before + 1] + xy[after + 1]) / 2);
  }

  /* Of these parts, or of all. They are not valid if there are none. */
  bounds(parts) {
    const xy = this.vertices;
    const spans = parts ? parts.map((part) => [this.starts[part], this.starts[part + 1]]) : [[0, xy.length / 2]];
    let west = Infinity, east = -Infinity, north = Infinity, south = -Infinity;
    for (const [first, end] of spans) {
      for (let i = 2 * first; i < 2 * end; i += 2) {
        west = Math.min(west, xy[i]);
        east = Math.max(east, xy[i]);
        north = Math.min(north, xy[i + 1]);
        south = Math.max(south, xy[i + 1]);
      }
    }
    return L.latLngBounds(west <= east ? [toLatLng(west, south), toLatLng(east, north)] : []);
  }

  /* The parts of a layer of sites: data problems first, then the lowest chance or the most days. */
  worstFirst() {
    if (this.order) return this.order;
    const classes = this.array(this.styles[0].classes);
    const ranked = Array.from(this.rows, (row, part) => {
      const figure = [this.styles[0].name, this.figure].map((name) => this.value(name, row)).find(Number.isFinite) ?? 0;
      return { part, byClass: classes[row], byFigure: this.styles[0].is_low_worst ? figure : -figure };
    });
    ranked.sort((a, b) => a.byClass - b.byClass || a.byFigure - b.byFigure);
    this.order = ranked.map(({ part }) => part);
    return this.order;
  }
}
