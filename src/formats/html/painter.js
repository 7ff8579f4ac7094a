// Paints a view of the layout in short turns, so that a large layout never blocks the page.
//
// A view is { x, y, scale, width, height }: its centre in µm, its pixels to the µm, and its size in pixels.

/** How long one turn of painting may keep the browser from other work. */
const TURN_MS = 20;
/** How many patches of current density are painted between two looks at the clock. */
const PATCHES_PER_STEP = 500;

/** The heat scale spans this many decades below the highest current density. */
const DECADES_SHOWN = 1.5;
/** The tag of a patch is this many times the decimal logarithm of its current density. */
const TAGS_PER_DECADE = 100;

const DEVICE_COLOUR = "#9fc98a";
/** The colour of metal under the patches of current density. */
const BARE_METAL_COLOUR = "#c9ccd2";
const MESH_LINE_PIXELS = 0.8;
/** A patch is outlined in its colour, to close the hairlines between neighbours. */
const PATCH_LINE_PIXELS = 0.6;

/** A function that calls `make` once, when its result is first needed. */
function lazy(make) {
  let made;
  return () => {
    made ??= make();
    return made;
  };
}

/** Makes a canvas context show `view`, with coordinates in µm from `origin` and with y upwards. */
function setView(context, { x, y, scale, width, height }, [originX, originY]) {
  const left = width / 2 + (originX - x) * scale;
  const top = height / 2 - (originY - y) * scale;
  context.setTransform(scale, 0, 0, -scale, left, top);
}

/** Fills the shapes that are in view, or with `linePixels` outlines them. Yields after each chunk. */
function* paintShapes(context, view, shapes, { colour, opacity, linePixels }) {
  const halfWidth = view.width / 2 / view.scale;
  const halfHeight = view.height / 2 / view.scale;
  const visible = [view.x - halfWidth, view.y - halfHeight, view.x + halfWidth, view.y + halfHeight];
  for (const chunk of shapes.chunks) {
    if (!boxesMeet(chunk.box, visible)) continue;
    setView(context, view, chunk.box);
    chunk.path ??= shapes.path(chunk.shapes, chunk.box);
    context.fillStyle = colour;
    context.strokeStyle = colour;
    context.globalAlpha = opacity;
    if (linePixels) {
      context.lineWidth = linePixels / view.scale;
      context.stroke(chunk.path);
    } else {
      context.fill(chunk.path);
    }
    yield;
  }
}

class Painter {
  constructor(drawing) {
    const decode = (numbers) => new Shapes(numbers, drawing.unit);
    const topLayer = drawing.layers.length - 1;
    /** The conductors from the bottom up. `tiles` are the metal, and `paths` the lines along which current flows. */
    this.layers = drawing.layers.map((layer, index) => ({
      name: layer.name,
      colour: COLOURS[(topLayer - index) % COLOURS.length],
      shown: true,
      tiles: decode(layer.tiles),
      paths: lazy(() => decode(layer.paths)),
    }));
    this.vias = decode(drawing.vias);
    this.devices = decode(drawing.devices);
    /** The patches of current density, by frequency and then by layer. */
    this.densities = drawing.densities.map((density) => density.layers.map(decode));
    /** The entry of `densities` that is shown, or `undefined` to show the colours of the layers. */
    this.density = this.densities.at(-1);
    this.shown = { vias: true, devices: true, mesh: false, terminals: true };
    this.box = unionOf(this.layers.map((layer) => layer.tiles.box));
  }

  /** Paints the whole view from the bottom up. Yields wherever the work may pause. */
  *paintAll(context, view) {
    const paint = (shapes, style) => paintShapes(context, view, shapes, style);
    if (this.shown.devices) yield* paint(this.devices, { colour: DEVICE_COLOUR, opacity: 0.6 });
    for (const [index, layer] of this.layers.entries()) {
      if (!layer.shown) continue;
      if (this.density) {
        yield* paint(layer.tiles, { colour: BARE_METAL_COLOUR, opacity: 1 });
        yield* this.paintDensity(context, view, this.density[index]);
        if (this.shown.mesh) yield* paint(layer.tiles, { colour: WHITE, opacity: 0.9, linePixels: MESH_LINE_PIXELS });
      } else if (this.shown.mesh) {
        yield* paint(layer.tiles, { colour: layer.colour, opacity: 0.3 });
        yield* paint(layer.tiles, { colour: layer.colour, opacity: 0.9, linePixels: MESH_LINE_PIXELS });
        yield* paint(layer.paths(), { colour: INK, opacity: 0.7, linePixels: MESH_LINE_PIXELS });
      } else {
        yield* paint(layer.tiles, { colour: layer.colour, opacity: 0.62 });
      }
    }
    if (this.shown.vias) yield* paint(this.vias, { colour: INK, opacity: this.density ? 0.25 : 0.55 });
  }

  /** The tag of the highest current density on any layer, at the frequency that is shown. */
  peakTag() {
    return this.density.flatMap((patches) => patches.tags).reduce((a, b) => Math.max(a, b), -Infinity);
  }

  /** Paints one layer's patches of current density on the heat scale. Yields wherever the work may pause. */
  *paintDensity(context, view, patches) {
    const peak = this.peakTag();
    setView(context, view, this.box);
    context.globalAlpha = 1;
    context.lineWidth = PATCH_LINE_PIXELS / view.scale;
    context.lineJoin = "bevel";
    for (const [patch, tag] of patches.tags.entries()) {
      const path = patches.path([patch], this.box);
      const decadesBelowPeak = (peak - tag) / TAGS_PER_DECADE;
      const colour = heatColour(1 - decadesBelowPeak / DECADES_SHOWN);
      context.fillStyle = colour;
      context.strokeStyle = colour;
      context.fill(path);
      context.stroke(path);
      if ((patch + 1) % PATCHES_PER_STEP === 0) yield;
    }
  }

  /**
   * Paints a view on a new canvas, and abandons any painting that is under way.
   *
   * After each turn it calls `onTurn` with the painting so far, as { canvas, view }, and with whether that is complete.
   */
  paint(view, onTurn) {
    const canvas = html("canvas", { width: view.width, height: view.height });
    const context = canvas.getContext("2d", { willReadFrequently: true });
    const steps = this.paintAll(context, view);
    const turn = () => {
      const deadline = performance.now() + TURN_MS;
      let done = false;
      while (!done && performance.now() < deadline) {
        done = steps.next().done;
        // Reading a pixel makes the browser paint now, so that the clock sees the work.
        context.getImageData(0, 0, 1, 1);
      }
      onTurn({ canvas, view }, done);
      if (!done) this.timer = setTimeout(turn);
    };
    this.stop();
    turn();
  }

  /** Abandons the painting that is under way, if any. */
  stop() {
    clearTimeout(this.timer);
  }
}
