// A chart as a picture that stands alone: with its title, unit, legend and note, as SVG or PNG.
import { byId, el } from "../dom.js";

const PICTURE = { width: 960, margin: 24, pngScale: 2.5 };
const INNER_WIDTH = PICTURE.width - 2 * PICTURE.margin;

export function saveButtons(picture) {
  const button = (format) => {
    const properties = { className: "link", ariaLabel: `Save as ${format}`, onclick: () => save(picture, format.toLowerCase()) };
    return el("button", properties, format);
  };
  return el("span", { className: "saving screen-only" }, "Save as", button("PNG"), button("SVG"));
}

async function save(picture, format) {
  const source = await asSvg(picture);
  const file = format === "svg" ? new Blob([source], { type: "image/svg+xml" }) : await asPng(source);
  const words = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "";
  // What it is of goes last, and is not cut off with a long title.
  const own = picture.subject.reduce((text, part) => text.replaceAll(part, ""), `${picture.title} ${picture.unit}`);
  const name = [words(own).slice(0, 80) || "chart", ...picture.subject.map((part) => words(part).slice(0, 40))].join("-");
  const href = URL.createObjectURL(file);
  el("a", { href, download: `${name}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function asPng(source) {
  const image = el("img", { src: `data:image/svg+xml,${encodeURIComponent(source)}` });
  await image.decode();
  const [width, height] = [image.width, image.height].map((it) => Math.round(it * PICTURE.pngScale));
  const canvas = el("canvas", { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

function svgElement(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** XML has no place for control characters, which a label may hold. */
const printable = (text) => text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");

/** An SVG that is filled from the top. `y` is how far. */
class Sheet {
  y = PICTURE.margin;
  parts = [];
  family = getComputedStyle(document.body).fontFamily;
  #ruler = el("canvas").getContext("2d");

  widthOf(text, size, weight = 400) {
    this.#ruler.font = `${weight} ${size}px ${this.family}`;
    return this.#ruler.measureText(text).width;
  }

  /** Gives the height that it took. A word that is too long for a line is broken. */
  write(text, { x = PICTURE.margin, y = this.y, width = INNER_WIDTH, size, weight = 400, fill = "#566472" }) {
    const fits = (line) => this.widthOf(line.trimEnd(), size, weight) <= width;
    const lines = [""];
    for (const piece of printable(text).split(/(?<= )/).flatMap((word) => (fits(word) ? [word] : [...word]))) {
      if (fits(lines.at(-1) + piece)) lines[lines.length - 1] += piece;
      else lines.push(piece);
    }
    const look = { x, fill, "font-size": size, "font-weight": weight };
    this.parts.push(...lines.map((line, at) => svgElement("text", { ...look, y: y + size * (1 + 1.35 * at) }, line.trimEnd())));
    return 1.35 * size * lines.length;
  }

  addLegend(legend) {
    let x = PICTURE.margin;
    for (const { text, colour, dash, glyph } of legend) {
      const width = 30 + this.widthOf(text, 12);
      if (x > PICTURE.margin && x + width > PICTURE.margin + INNER_WIDTH) [x, this.y] = [PICTURE.margin, this.y + 18];
      const y = this.y + 8;
      const stroke = { stroke: colour, "stroke-width": 2, "stroke-dasharray": { dashed: "5 4", dotted: "2 3" }[dash] ?? "none" };
      if (dash) this.parts.push(svgElement("line", { x1: x, x2: x + 24, y1: y, y2: y, ...stroke }));
      if (glyph) this.parts.push(svgElement("text", { x: x + 12, y: y + 4, fill: colour, "font-size": 12, "text-anchor": "middle" }, glyph));
      if (!dash && !glyph) this.parts.push(svgElement("rect", { x, y: y - 6, width: 24, height: 12, ...paint(colour) }));
      this.write(text, { x: x + 30, width: INNER_WIDTH - 30, size: 12 });
      x += width + 18;
    }
    this.y += 26;
  }

  async addDrawings(drawings) {
    const across = Math.min(drawings.length, 3);
    const [width, height] = [Math.floor(INNER_WIDTH / across), [440, 300, 200][across - 1]];
    for (let start = 0; start < drawings.length; start += across) {
      const row = drawings.slice(start, start + across).map((it, at) => ({ ...it, x: PICTURE.margin + at * width }));
      const look = { width: width - 12, size: 12.5, weight: 600, fill: "#1b2733" };
      this.y += Math.max(...row.map(({ caption, x }) => (caption ? this.write(caption, { x, ...look }) : 0)));
      for (const { sized, x } of row) {
        const url = await Plotly.toImage(sized(width, height), { format: "svg", width, height });
        const source = printable(decodeURIComponent(url.slice(url.indexOf(",") + 1)));
        const drawn = new DOMParser().parseFromString(source, "image/svg+xml").documentElement;
        this.parts.push(svgElement("g", { transform: `translate(${x} ${this.y})` }, ...drawn.childNodes));
      }
      this.y += height + 10;
    }
  }
}

/** Word and Illustrator do not read `rgba`. */
function paint(colour) {
  const [, rgb, opacity] = /^rgba\((.*), (.*)\)$/.exec(colour) ?? [];
  return rgb ? { fill: `rgb(${rgb})`, "fill-opacity": opacity } : { fill: colour };
}

async function asSvg({ title, unit, legend, note, drawings }) {
  const sheet = new Sheet();
  const lines = [
    [document.querySelector("h1").textContent, { size: 20, weight: 600, fill: "#1b2733" }],
    [title, { size: 15, weight: 600, fill: "#1b2733" }],
    [unit, { size: 13 }],
  ];
  for (const [text, look] of lines) sheet.y += sheet.write(text, look) + 4;
  sheet.y += 4;
  sheet.addLegend(legend);
  await sheet.addDrawings(drawings);
  if (note) sheet.y += sheet.write(note, { size: 11.5 });
  sheet.y += 4 + sheet.write(byId("made-by").textContent, { y: sheet.y + 4, size: 10 });
  const [width, height] = [PICTURE.width, Math.ceil(sheet.y + PICTURE.margin)];
  const frame = { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": sheet.family };
  const ground = svgElement("rect", { width, height, fill: "white" });
  return new XMLSerializer().serializeToString(svgElement("svg", frame, ground, ...sheet.parts));
}
