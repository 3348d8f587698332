/* What folium's markers and popups expect of libraries that it would fetch from the network. */
(() => {
  "use strict";
  const PIN_BLUE = "#2a81cb";
  // The colours of folium.Icon that CSS does not know.
  const COLOURS = { blue: PIN_BLUE, lightred: "#ff8e7f", darkpurple: "#5b396b" };

  function pin(colour) {
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 25 41">
      <path d="M12.5 40C9 29 1 21 1 12.5a11.5 11.5 0 0 1 23 0C24 21 16 29 12.5 40z" fill="${colour}" stroke="#333"/>
      <circle cx="12.5" cy="12.5" r="4.5" fill="#fff" stroke="#333"/></svg>`;
    return L.icon({
      iconUrl: "data:image/svg+xml," + encodeURIComponent(svg),
      iconSize: [25, 41],
      iconAnchor: [12, 41],
      popupAnchor: [1, -34],
      tooltipAnchor: [14, -28],
    });
  }

  /* folium sends a hexadecimal colour without its "#". */
  function cssColour(name = "blue") {
    const colour = COLOURS[name] ?? name;
    return CSS.supports("color", colour) ? colour : "#" + colour;
  }

  L.Marker.prototype.options.icon = pin(PIN_BLUE);
  L.AwesomeMarkers = { icon: (options) => pin(cssColour(options.markerColor)) };

  // folium asks two things of jQuery: the elements of a popup's HTML, and a call once the page is ready.
  window.$ = (subject) => {
    if (subject === document) return { ready: (call) => document.addEventListener("DOMContentLoaded", call) };
    const template = document.createElement("template");
    template.innerHTML = subject;
    return [...document.importNode(template.content, true).children];
  };
})();
