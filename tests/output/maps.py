"""Hand-made maps, and ways to work a map in a browser."""

import io

from PIL import Image

from lifegis.output.contents import Contents
from lifegis.output.document import Document
from lifegis.output.labels import Labels
from lifegis.output.record import Record
from lifegis.output.styles import DIVERGING
from tests.helpers import pixels
from tests.output.pages import map_data


def document(*chapters, language="en", **parts):
    """Results that have only these chapters, and any other parts of the contents."""
    defaults = {"title": "Town", "record": Record(), "warnings": [], "network": None, "problems": None}
    contents = Contents(**defaults | parts, chapters=chapters, main_table=None, summary=dict)
    return Document(contents, Labels(language))


def saved(folium_map, folder):
    """Save a map, and return its file."""
    folium_map.save(folder / "saved.html")
    return folder / "saved.html"


def choose(page, scenario, topic):
    """Show a view, as a reader does. `topic` is the key of its question among the labels."""
    page.select_option("#lg-question", label=Labels(page.get_attribute("html", "lang"), "water").word(topic))
    page.select_option("#lg-scenario", label=scenario)


def each_view(page, path):
    """Show every view of the map at `path`, in turn."""
    for view in map_data(path)["views"]:
        page.select_option("#lg-question", label=view["question"])
        if view["scenario"] is not None:
            page.select_option("#lg-scenario", label=view["scenario"])
        assert page.input_value("#lg-question") == view["question"]
        yield


def drawn(page, colours=DIVERGING):
    """How many of the map's pixels have each colour."""
    image = Image.open(io.BytesIO(page.locator(".folium-map").screenshot()))
    return [pixels(image, colour) for colour in colours]


def contains(outer, inner):
    """Whether one bounding box lies wholly in another."""
    return all(
        outer[edge] <= inner[edge] and inner[edge] + inner[size] <= outer[edge] + outer[size]
        for edge, size in (("x", "width"), ("y", "height"))
    )


def overlap(one, other):
    """Whether two bounding boxes share more than a pixel's rounding."""
    return all(
        one[edge] + 1 < other[edge] + other[size] and other[edge] + 1 < one[edge] + one[size]
        for edge, size in (("x", "width"), ("y", "height"))
    )


def settle(page):
    """Wait until the map has stood still for ten frames. It draws its labels anew after each move."""
    page.evaluate(
        """async () => {
            for (let still = 0; still < 10; ) {
                await new Promise(requestAnimationFrame);
                still = document.querySelector(".leaflet-zoom-anim, .leaflet-pan-anim") ? 0 : still + 1;
            }
        }"""
    )
