// A layout on the heat shield, and its table of positions.
const PORT = { r: 5.5, fill: RED, stroke: "black" };
const LIMIT = { fill: "none", stroke: "#555", "stroke-dasharray": "5 4" };
const TRACK = { fill: "none", stroke: AMBER, "stroke-width": 3, "stroke-linecap": "round", "stroke-linejoin": "round" };
const ZONE = { fill: "#777", "fill-opacity": 0.5, stroke: "#333", "stroke-width": 0.5 };
const BARRED = { fill: "#bbb", "fill-rule": "evenodd" };
const mapStyle = ({ colour }) => ({ fill: colour, "fill-opacity": 0.35, stroke: colour, "fill-rule": "evenodd" });

const backdrop = (() => {
  const { radius: r, limit, bar, bands, zones, maps, sites, track, outline, barred } = data.scene;
  const outside = `M${-2 * r} ${-2 * r}h${4 * r}v${4 * r}h${-4 * r}Z ${outline}`;
  const dot = Math.min(5, Math.max(2, 70 / Math.sqrt(sites.count)));
  return svg("g", {},
    bands.map((band) => svg("path", { d: band.path, fill: band.colour, "fill-rule": "evenodd" })),
    svg("path", { d: barred, ...BARRED }),
    maps.map((map) => svg("path", { d: map.path, class: "map", ...mapStyle(map) })),
    svg("g", ZONE, zones.map((points) => svg("polygon", { points }))),
    svg("path", { d: outside, fill: "white", "fill-rule": "evenodd" }),
    // Each site is a path of no length, whose round cap is the dot.
    svg("path", { d: sites.path, class: "sites", stroke: "#333", "stroke-width": dot, "stroke-linecap": "round" }),
    svg("path", { d: outline, fill: "none", stroke: "black" }),
    limit < r ? svg("circle", { r: limit, ...LIMIT }) : [],
    svg("polyline", { points: track, ...TRACK }),
    svg("path", { d: `M${-r} ${r - 5}v5h${bar.length}v-5`, fill: "none", stroke: "black", "stroke-width": 1.5 }),
    svg("text", { x: 4 - r, y: r - 8, class: "scale" }, bar.label),
    svg("path", { d: `M${-r} ${-r}h30m-6 -3l6 3l-6 3M${-r} ${-r}v30m-3 -6l3 6l3 -6`, fill: "none", stroke: "black" }),
    svg("text", { x: 34 - r, y: 4 - r }, "y"),
    svg("text", { x: -3 - r, y: 43 - r }, "z"));
})();

const onShield = (port) => [port.y_m * data.scene.perMetre, port.z_m * data.scene.perMetre];
const baselinePorts = data.baseline ? data.baseline.layout.map(onShield) : [];

// Each label goes where its box is farthest from the ports and from the labels before it.
function labelPlaces(ports) {
  const edge = data.scene.radius + 6, centres = ports.map(onShield);
  const boxes = [...centres, ...baselinePorts].map(([x, y]) => ({ x, y, halfWidth: 6 }));
  return centres.map(([x, y], p) => {
    const halfWidth = 4.2 * ports[p].name.length;
    const spots = Array.from({ length: 12 }, (_, k) => {
      const spot = { x: x + (halfWidth + 10) * Math.cos((k * Math.PI) / 6), y: y - 17 * Math.sin((k * Math.PI) / 6), halfWidth };
      const gaps = boxes.map((box, b) => (b === p ? 12 : Math.max(Math.abs(box.x - spot.x) - box.halfWidth - halfWidth, Math.abs(box.y - spot.y) - 12)));
      return { ...spot, room: Math.min(...gaps, 12, 12 + edge - halfWidth - Math.abs(spot.x)) - 0.01 * Math.hypot(spot.x, spot.y) };
    });
    const best = spots.reduce((a, b) => (b.room > a.room ? b : a));
    boxes.push(best);
    return { x: best.x, y: best.y + 5 };
  });
}

function shield(id, ports) {
  const edge = data.scene.radius + 8, places = labelPlaces(ports);
  return svg("svg", { id, class: "shield", viewBox: `${-edge} ${-edge} ${2 * edge} ${2 * edge}`, role: "img", "aria-label": `${ports.length} ports on the heat shield` },
    backdrop.cloneNode(true),
    baselinePorts.map(([x, y]) => square(x, y)),
    ports.map(onShield).map(([cx, cy]) => svg("circle", { cx, cy, class: "port", ...PORT })),
    ports.map((port, p) => svg("text", { ...places[p], class: "name" }, port.name)));
}

function shieldKey() {
  const { zones, sites, maps, caption, diameter, barred, limit, radius } = data.scene;
  return [
    legend([
      [svg("circle", PORT), "port"],
      data.baseline && [square(0, 0), "baseline"],
      sites.count && [svg("circle", { r: 2, fill: "#333" }), `${sites.count} sites`],
      [stroke(TRACK), "stagnation point"],
      limit < radius && [stroke(LIMIT), "radius limit"],
      barred && [patch(BARRED), "no ports"],
      zones.length && [patch(ZONE), "keep-out"],
      ...maps.map((map) => [patch(mapStyle(map)), map.label]),
    ]),
    note(`Seen from behind the ${tidied(diameter, 4)} m nose: y to the right, z down. ${caption}.`),
  ];
}

function portTable(ports, lengths = ["y", "z", "x", "radius"], angles = ["clock", "cone"]) {
  const classes = new Set(ports.map((port) => port.transducer)).size > 1 ? ["transducer"] : [];
  return table(
    ["port", ...lengths.map((name) => `${name} (mm)`), ...angles.map((name) => `${name} (deg)`), ...classes],
    ports.map((port) => [
      port.name,
      ...lengths.map((name) => fixed(1000 * port[`${name}_m`], 1)),
      ...angles.map((name) => fixed(port[`${name}_deg`], 1)),
      ...classes.map((name) => port[name]),
    ]));
}
