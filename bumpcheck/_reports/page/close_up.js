"use strict";
// Paints the shapes of close_up/shapes.py, whose fields are the arguments here.

function svgElement(name, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

const PAINTERS = {
  Line(x1, y1, x2, y2, colour, width) {
    return svgElement("line", { x1, y1, x2, y2, stroke: colour, "stroke-width": width });
  },

  Disc(cx, cy, r, colour, edge, share) {
    if (share >= 1) return svgElement("circle", { cx, cy, r, fill: colour, stroke: edge });
    const angle = 2 * Math.PI * share;
    const end = `${cx + r * Math.sin(angle)} ${cy - r * Math.cos(angle)}`;
    const wedge = `M${cx} ${cy} v${-r} A${r} ${r} 0 ${share > 0.5 ? 1 : 0} 1 ${end} Z`;
    return svgElement(
      "g",
      {},
      svgElement("circle", { cx, cy, r, fill: "white" }),
      svgElement("path", { d: wedge, fill: colour }),
      svgElement("circle", { cx, cy, r, fill: "none", stroke: edge }),
    );
  },

  Text(x, y, text, colour, size, isBold) {
    const font = { "font-size": size, "font-weight": isBold ? 700 : 400 };
    return svgElement("text", { x, y, fill: colour, ...font }, text);
  },
};

function paintCloseUp(shapes, [width, height]) {
  const frame = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The atoms round the fault" };
  return svgElement("svg", frame, ...shapes.map(([kind, ...fields]) => PAINTERS[kind](...fields)));
}
