/* The base map. It asks for nothing until it is switched on, and says so when it gets nothing. */

class BaseMap {
  /* `say` shows a notice on the map, or takes it away. */
  constructor(map, tiles, words, say) {
    Object.assign(this, { map, say });
    const credit = element("a", { href: tiles.link, target: "_blank", rel: "noopener" }, tiles.credit);
    this.layer = L.tileLayer(tiles.address, {
      attribution: credit.outerHTML,
      minZoom: tiles.widest_zoom,
      maxNativeZoom: tiles.closest_zoom,
      maxZoom: map.getMaxZoom(),
      opacity: 0.7,
      referrerPolicy: "strict-origin-when-cross-origin",
    });
    const isUnnamed = tiles.needs_referrer && !window.origin.startsWith("http");
    this.caution = isUnnamed ? words.tiles_from_disk : "";
    this.failure = [words.tiles_failed, this.caution].join(" ").trim();
    this.watch();
    if (tiles.needs_referrer) this.layer.on("add", () => this.layer.once("tileload", ({ tile }) => this.verify(tile.src)));
  }

  get isOn() {
    return this.map.hasLayer(this.layer);
  }

  switch(isOn) {
    this.isRefused = false;
    this.say("");
    if (isOn) this.layer.addTo(this.map);
    else this.layer.remove();
  }

  /* Some tiles are missing at sea, so only a view with none at all is a failure. */
  watch() {
    let hasAny = false;
    this.layer.on("loading", () => (hasAny = false));
    this.layer.on("tileload", () => (hasAny = true));
    this.layer.on("load", () => this.isOn && this.say(hasAny && !this.isRefused ? "" : this.failure));
  }

  /* A refusal comes as a picture, which loads like any tile. Only its status tells. */
  async verify(address) {
    const answer = await fetch(address, { referrerPolicy: this.layer.options.referrerPolicy }).catch(() => null);
    if (answer?.ok || !this.isOn) return;
    this.isRefused = true;
    this.say(this.failure);
  }
}
