"""The base maps that a reader may switch on, in the web map and in QGIS. Nothing is fetched until then."""

from dataclasses import dataclass

from lifegis.ground.mesh import in_japan


@dataclass(frozen=True, kw_only=True)
class Tiles:
    """A provider of map tiles.

    Attributes
    ----------
    address
        Of a tile, with `{z}`, `{x}` and `{y}`.
    credit
        The words that the provider wants on every map, printed ones too.
    link
        The page that those words must link to.
    widest_zoom, closest_zoom
        The first and the last level to ask for.
    needs_referrer
        Whether it wants a browser to name the site that asks, which a page that is opened from disk cannot do.
    """

    address: str
    credit: str
    link: str
    widest_zoom: int = 0
    closest_zoom: int
    needs_referrer: bool = False


GSI = Tiles(
    address="https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png",
    credit="地理院タイル (GSI)",
    link="https://maps.gsi.go.jp/development/ichiran.html",
    widest_zoom=9,  # wider levels hold the data of others, who want credits of their own
    closest_zoom=18,
)
OPENSTREETMAP = Tiles(
    address="https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    credit="© OpenStreetMap contributors",
    link="https://www.openstreetmap.org/copyright",
    closest_zoom=19,
    needs_referrer=True,
)


def tiles_at(longitude: float, latitude: float) -> Tiles:
    """The base map for a place, in degrees."""
    return GSI if in_japan(longitude, latitude) else OPENSTREETMAP
