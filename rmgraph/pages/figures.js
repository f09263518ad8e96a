// Draws the maps of scene.py and the charts of the report, with plotly.
"use strict";

(() => {
  const MUTED = "#5a6877", FAINT = "#e3e8ee";
  const BLUE = "#2a7fd4", AMBER = "#e08a00", GREEN = "#12876f", RED = "#d1264b", VIOLET = "#6a3fb5";
  const COLOURS = {blue: BLUE, amber: AMBER, green: GREEN, violet: VIOLET, red: RED};
  const SHADES = [[0, "#a9d3ee"], [0.33, "#3f8fd8"], [0.67, VIOLET], [1, "#2a0f54"]];
  const MARKS = {
    server: {symbol: "square", color: BLUE},
    free: {symbol: "square", color: GREEN},
    busy: {symbol: "diamond", color: BLUE},
    paused: {symbol: "square-open", color: VIOLET},
    silent: {symbol: "diamond-open", color: VIOLET},
    away: {symbol: "circle-open", color: VIOLET},
    retired: {symbol: "x-thin-open", color: "#8593a3"},
    request: {symbol: "circle", color: AMBER, scale: 0.75},
    waiting: {symbol: "circle", color: RED, scale: 1.15},
    unserved: {symbol: "x-thin-open", color: RED, scale: 0.8},
  };
  const HOUR = 3600000;  // on an axis of dates
  const LINES = {
    road: {color: "#d0d7de", width: 1.2},
    assignment: {color: "rgba(176, 104, 0, 0.55)", width: 1},
  };
  // Nothing may lead away from the page, or send it anywhere.
  const CONFIG = {
    responsive: true, displaylogo: false, typesetMath: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "resetScale2d"]],
  };

  // plotly reads tags in any text, so ids and data are escaped.
  const escaped = text => text.replace(/[&<>]/g, mark => `&#${mark.charCodeAt(0)};`).replaceAll("\n", "<br>");

  const axis = (title, more) => ({
    title: {text: escaped(title), standoff: 6}, gridcolor: FAINT, zeroline: false, automargin: true, ...more,
  });

  const layout = more => ({
    font: {family: "system-ui, sans-serif", size: 12, color: MUTED},
    margin: {l: 8, r: 8, t: 34, b: 8},
    legend: {orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemsizing: "constant"},
    hovermode: "closest", hoverlabel: {align: "left"}, showlegend: true, ...more,
  });

  function trace(layer, size, shading) {
    const common = {type: "scatter", uid: layer.kind, name: escaped(layer.name), x: layer.x, y: layer.y};
    if (layer.kind in LINES) return {...common, mode: "lines", line: LINES[layer.kind], hoverinfo: "skip"};
    const {scale = 1, ...marker} = MARKS[layer.kind];
    marker.size = layer.counts.map(count => size * scale * Math.min(count ** 0.15, 2));
    marker.opacity = 0.85;
    marker.line = {width: marker.symbol.endsWith("open") ? 1.4 : 0};
    if (layer.shades) Object.assign(marker, {color: layer.shades, ...shading});
    if (layer.kind === "unserved" && layer.x.length > 100) common.visible = "legendonly";  // it would hide the rest
    return {...common, mode: "markers", marker, text: layer.text.map(escaped), hoverinfo: "text"};
  }

  // The frame takes the shape of the city, within what the browser can show.
  function height(element, scene) {
    const [[west, east], [south, north]] = scene.view;
    const wanted = scene.aspect ? (element.clientWidth - 70) * scene.aspect * (north - south) / (east - west) + 150 : 480;
    return Math.round(Math.max(420, Math.min(wanted, 0.9 * innerHeight)));
  }

  function rings(scene) {
    const least = scene.view.map(([low, high]) => (high - low) / 70);
    const sized = scene.rings.map(ring => ({...ring, radii: ring.radii.map((radius, k) => radius + least[k])}));
    return {
      shapes: sized.map(({centre: [x, y], radii: [across, up]}) => ({
        type: "circle", x0: x - across, x1: x + across, y0: y - up, y1: y + up, line: {color: RED, width: 1.5},
      })),
      annotations: sized.map(({label, centre: [x, y], radii: [, up]}) => ({
        x, y: y + up, text: label, showarrow: false, bgcolor: RED, font: {color: "white"}, borderpad: 2,
      })),
    };
  }

  function drawMap(element, scene) {
    const layers = scene.layers.filter(layer => layer.x.length);
    const marks = layers.reduce((sum, layer) => sum + (layer.kind in MARKS ? layer.x.length : 0), 0);
    const size = Math.max(3.5, Math.min(10, Math.sqrt(element.clientWidth * 35 / marks)));
    const shades = layers.flatMap(layer => layer.shades ?? []).sort((a, b) => a - b);
    const narrow = element.clientWidth < 600;
    const [across, up] = scene.view;
    element.style.height = `${height(element, scene)}px`;
    // Each layer has the scale itself. With a shared colour axis, Plotly would draw its legend's mark black.
    const shading = layer => ({
      colorscale: SHADES, cmin: 0, cmax: shades[Math.floor(0.99 * shades.length)] || shades.at(-1) || 1,
      showscale: !narrow && layer === layers.find(each => each.shades),
      colorbar: {title: {text: escaped(scene.shade ?? ""), side: "right"}, thickness: 10, len: 0.6, outlinewidth: 0},
    });
    return Plotly.react(element, layers.map(layer => trace(layer, size, shading(layer))), layout({
      // Margins that followed the legend would change the scale each time that a layer comes or goes.
      margin: {l: 58, r: scene.shade && !narrow ? 100 : 6, t: 30, b: narrow ? 140 : 90, autoexpand: false},
      dragmode: "pan", ...rings(scene),
      xaxis: axis(scene.labels[0], {range: [...across]}),
      yaxis: axis(scene.labels[1], {range: [...up], ...scene.aspect && {scaleanchor: "x", scaleratio: scene.aspect}}),
    }), {...CONFIG, scrollZoom: true});
  }

  function drawChart(element, chart) {
    element.style.height = "340px";
    const curves = chart.curves.map(({name, x, y, colour, dashed}) => ({
      name: escaped(name), x, y, marker: {color: COLOURS[colour]},
      ...chart.bars ? {type: "bar", width: HOUR * 0.85} : {
        type: "scatter", mode: x.length === 1 ? "markers" : chart.hours ? "lines+markers" : "lines",
        line: {color: COLOURS[colour], width: 2, dash: dashed ? "dash" : "solid"},
      },
    }));
    return Plotly.react(element, curves, layout({
      barmode: "stack",
      xaxis: axis(chart.labels[0], chart.hours ? {type: "date", tickformat: "%H:%M<br>%d %b"} : {tickformat: chart.shares ? ".0%" : ",d"}),
      yaxis: axis(chart.labels[1], {type: chart.logarithmic ? "log" : "linear", rangemode: "tozero"}),
    }), CONFIG);
  }

  // A report holds each figure's data in the page.
  for (const element of document.querySelectorAll("[data-figure]")) {
    const figure = JSON.parse(element.dataset.figure);
    (figure.layers ? drawMap : drawChart)(element, figure);
  }
})();
