"""The web map: one page with Leaflet and the data inside it, which opens with no network.

The scripts in `assets` draw it. Users' text travels as JSON with everything that HTML or a template could act on
escaped, and reaches the page as text nodes.
"""

import html
import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element, MacroElement

from lifegis.output.contents import Contents, of_range
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.outlines import Outlines, to_degrees
from lifegis.output.tiles import tiles_at
from lifegis.output.web.briefing import describe_grid, describe_premises
from lifegis.output.web.packing import Packer
from lifegis.output.web.verdict import describe_check, verdict_html
from lifegis.output.web.views import describe_views

# The characters that could end the script, or that a template engine would act on.
_UNSAFE = "<>&`$%\u2028\u2029"
# Close enough to see a gap of a few centimetres.
_CLOSEST_ZOOM = 22
# They share one scope, in this order.
_SCRIPTS = (
    "elements",
    "figures",
    "layer",
    "views",
    "canvas",
    "markers",
    "legend",
    "search",
    "card",
    "tiles",
    "panel",
    "map",
)
# The labels that begin so are the scripts' own words.
_OWN_WORDS = "map_"
_SHARED_WORDS = ("interval", "pipes")


class _Verbatim(Element):  # type: ignore[misc]
    """Text that folium must not treat as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **options: Any) -> str:
        return self._text


class _Start(MacroElement):  # type: ignore[misc]
    """Adds the script that draws the results, after the one that makes the Leaflet map."""

    def __init__(self, data_literal: str) -> None:
        super().__init__()
        self._data_literal = data_literal

    def render(self, **options: Any) -> None:
        call = f"showResults({self._parent.get_name()}, JSON.parse({self._data_literal}));"
        lines = ['(() => {"use strict";', *(_asset(f"assets/{name}.js") for name in _SCRIPTS), call, "})();"]
        script = "\n".join(lines)
        self.get_root().script.add_child(_Verbatim(script), name="lifegis")


def make_map(layers: Sequence[Layer], contents: Contents, *, outlines: Outlines, labels: Labels) -> folium.Map:
    """Make the web map, with a view for each group of layers.

    Parameters
    ----------
    layers
        From the top down.
    contents
        Gives what is told beside the map: the figures, the decision sheet, and the verdict of a check.
    outlines
        Gives the layers' geometry.
    labels
        The map's language.

    Returns
    -------
    folium.Map
        Which asks for nothing from the network until its base map is switched on.
    """
    placed = [layer for layer in layers if layer.on_map and outlines.has_any(layer)]
    # A problem that has no place is still listed.
    shown = [
        layer
        for layer in layers
        if layer.on_map and (outlines.has_any(layer) or (layer.name == "problems" and len(layer.frame)))
    ]
    packer = Packer(outlines, labels, contents.network)
    data = {
        **_what_is_told(contents, labels),
        "language": labels.language,
        "words": _words(labels),
        "ok": labels.value("ok"),
        "tiles": asdict(tiles_at(*to_degrees(outlines.of(placed[-1]).xy[0]))),
        "views": describe_views(shown, contents, labels),
        "layers": [packer.describe(layer) for layer in shown],
        "arrays": packer.arrays,
    }
    page = folium.Map(tiles=None, zoom_control="topright", zoom_snap=0.25, maxZoom=_CLOSEST_ZOOM)
    # folium would fetch its scripts and styles from the network.
    page.default_js = []
    page.default_css = []
    page.get_root().header.add_child(_Verbatim(_head(contents.title)), name="lifegis")
    _Start(_script_literal(data)).add_to(page)
    return page


def verdict_page(contents: Contents, labels: Labels) -> str:
    """The page of a check that has nothing to map."""
    return (
        f"<!DOCTYPE html><html lang='{labels.language}'><head><meta charset='utf-8'>"
        "<meta name='viewport' content='width=device-width, initial-scale=1'>"
        f"{_title(contents.title)}<style>{_asset('assets/map.css')}</style></head>"
        f"<body class='lg-plain'>{verdict_html(contents, labels)}</body></html>"
    )


def _what_is_told(contents: Contents, labels: Labels) -> dict[str, Any]:
    sheet = contents.sheet
    told = {"title": contents.title, "banner": sheet.banner, "premises": describe_premises(sheet, labels)}
    if contents.record.is_check and contents.network is not None and contents.problems is not None:
        verdict = describe_check(contents, contents.network, contents.problems, labels)
        return {**told, "verdict": verdict, "warnings": []}
    warnings = [*sheet.warnings, *map(labels.text, of_range(contents.warnings))]
    return {
        **told,
        "warnings": list(dict.fromkeys(warnings)),
        "caution": None if contents.record.is_railway else labels.word(contents.connection_caution),
        "grid": sheet.grid and describe_grid(sheet.grid, labels),
        "first_view": sheet.map_of,
    }


def _words(labels: Labels) -> dict[str, str]:
    words = labels.section("word")
    own = {key.removeprefix(_OWN_WORDS): text for key, text in words.items() if key.startswith(_OWN_WORDS)}
    return own | {key: words[key] for key in _SHARED_WORDS}


def _title(title: str) -> str:
    """With an empty icon, so that the browser asks for none."""
    return f"<title>{html.escape(title)}</title><link rel='icon' href='data:,'>"


def _head(title: str) -> str:
    """The page's title, its styles and Leaflet."""
    leaflet, _, _ = _asset("vendor/leaflet.js").partition("//# sourceMappingURL")
    styles = f"{_asset('vendor/leaflet.css')}\n{_asset('assets/map.css')}"
    return f"{_title(title)}<style>{styles}</style><script>{leaflet}\n{_asset('assets/folium.js')}</script>"


def _script_literal(data: object) -> str:
    """The data as a JavaScript string of JSON, which a browser parses faster than it does an object."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    literal = json.dumps(text, ensure_ascii=False)
    for char in _UNSAFE:
        literal = literal.replace(char, f"\\u{ord(char):04x}")
    return literal


def _asset(name: str) -> str:
    return files("lifegis.output.web").joinpath(name).read_text(encoding="utf-8")
