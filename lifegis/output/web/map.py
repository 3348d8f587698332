"""The web map: one page with Leaflet and the data inside it, which opens with no network.

`assets/map.js` draws the layers on one canvas. Users' text travels as JSON with everything that HTML or a template
could act on escaped, and reaches the page as text nodes.
"""

import html
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import folium
from branca.element import Element, MacroElement

from lifegis.ground.mesh import in_japan
from lifegis.network.model import Network
from lifegis.output.elements import Figure
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.outlines import Outlines, to_degrees
from lifegis.output.sheet import Sheet
from lifegis.output.web.packing import Packer

# The characters that could end the script, or that a template engine would act on.
_UNSAFE = "<>&`$%\u2028\u2029"
# Close enough to see a gap of a few centimetres.
_CLOSEST_ZOOM = 22


class _BaseMap(NamedTuple):
    """Tiles that the reader may switch on. The script takes the fields in this order."""

    address: str
    attribution: str
    closest_zoom: int


_BASE_MAP_OF_JAPAN = _BaseMap("https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png", "地理院タイル (GSI)", 18)
_BASE_MAP_ELSEWHERE = _BaseMap("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors", 19)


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
        script = f"{_asset('assets/map.js')}\n{call}"
        self.get_root().script.add_child(_Verbatim(script), name="lifegis")


def make_map(
    layers: Sequence[Layer],
    *,
    figures: Mapping[str, Sequence[Figure]],
    title: str,
    warnings: Sequence[str],
    caution: str,
    outlines: Outlines,
    labels: Labels,
    sheet: Sheet | None = None,
    scenarios: Mapping[str, str | None] | None = None,
    checked: Network | None = None,
) -> folium.Map:
    """Make the web map, with a switch between the layers' groups.

    Parameters
    ----------
    layers
        From the top down.
    figures
        By group, what is shown beside the map.
    title
        Of the page.
    warnings, caution
        Shown at the head of the panel, and at its foot.
    outlines
        Gives the layers' geometry.
    labels
        The map's language.
    sheet
        Gives the premises, the banner and the facilities' panels. In a check, its warnings are what would stop a run.
    scenarios
        The scenario of each group, if it has one.
    checked
        The network, if this is the page of its check.

    Returns
    -------
    folium.Map
        Which asks for nothing from the network until its base map is switched on.
    """
    drawn = [layer for layer in layers if layer.on_map and outlines.has_any(layer)]
    longitude, latitude = to_degrees(outlines.of(drawn[-1]).xy[0])
    packer = Packer(outlines, labels)
    data = {
        "title": title,
        "warnings": [labels.text(warning) for warning in warnings],
        "caution": caution,
        "language": labels.language,
        "words": labels.section("word"),
        "ok": labels.value("ok"),
        "base": _BASE_MAP_OF_JAPAN if in_japan(longitude, latitude) else _BASE_MAP_ELSEWHERE,
        "figures": list(figures.items()),
        "layers": [packer.describe(layer) for layer in drawn],
        "arrays": packer.arrays,
    }
    page = folium.Map(tiles=None, zoom_control="topright", zoom_snap=0.25, maxZoom=_CLOSEST_ZOOM)
    # folium would fetch its scripts and styles from the network.
    page.default_js = []
    page.default_css = []
    page.get_root().header.add_child(_Verbatim(_head(title)), name="lifegis")
    _Start(_script_literal(data)).add_to(page)
    return page


def _head(title: str) -> str:
    """The page's title, its styles and Leaflet."""
    leaflet, _, _ = _asset("vendor/leaflet.js").partition("//# sourceMappingURL")
    styles = f"{_asset('vendor/leaflet.css')}\n{_asset('assets/map.css')}"
    return (
        f"<title>{html.escape(title)}</title><link rel='icon' href='data:,'>"
        f"<style>{styles}</style><script>{leaflet}</script>"
    )


def _script_literal(data: object) -> str:
    """The data as a JavaScript string of JSON, which a browser parses faster than it does an object."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    literal = json.dumps(text, ensure_ascii=False)
    for char in _UNSAFE:
        literal = literal.replace(char, f"\\u{ord(char):04x}")
    return literal


def _asset(name: str) -> str:
    return files("lifegis.output.web").joinpath(name).read_text(encoding="utf-8")
