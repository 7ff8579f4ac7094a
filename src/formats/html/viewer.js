// The picture of the layout, with its switches and buttons.
//
// Painting a large layout takes time. While the view moves, the last painting is shifted and scaled to match, and a new
// one starts once the view has come to rest.

/** How long the view must rest before it is painted anew. */
const REST_MS = 90;
/** A pointer that travels less than this between press and release has clicked, and not dragged. */
const CLICK_PIXELS = 4;
const BUTTON_ZOOM = 1.6;
/** How far a wheel turns to double the scale, if it counts in pixels and if it counts in lines. */
const WHEEL_PIXELS_PER_DOUBLING = 300;
const WHEEL_LINES_PER_DOUBLING = 10;
/** Zooming ends when the whole layout shrinks to this size, or when one step of its grid grows to it. */
const ZOOM_LIMIT_PIXELS = 20;
/** How many pixels each arrow key moves the picture, to the right and down. */
const ARROW_KEYS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
/** The opacity of the rest of the layout while a net is marked. */
const DIMMED_OPACITY = 0.22;
/** Terminals beyond this many get a dot, but no name. */
const MAX_TERMINAL_NAMES = 60;
const MAX_SCALE_BAR_PIXELS = 130;

/** Writes text over its outline, which keeps it legible on metal. */
function writeOutlined(context, text, x, y) {
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

class Viewer {
  constructor(drawing) {
    this.drawing = drawing;
    this.painter = new Painter(drawing);
    /** The marked net on each of its layers, as { colour, box, path }. */
    this.marked = [];
    /** Called with the net that was clicked, or with `null` for a click beside the metal. */
    this.onPick = () => {};
    this.canvas = html("canvas", { tabindex: 0, role: "img", "aria-label": "The layout" });
    this.status = html("span", { class: "status" }, "Drag to pan, scroll to zoom, click a net");
    const footer = html("div", { class: "bar" }, this.densityControls(), this.status, this.zoomButtons());
    this.node = html("section", { class: "card viewer" }, this.switches(), this.canvas, footer);
    this.listenToPointer();
    this.listenToWheelAndKeys();
    new ResizeObserver(() => this.resize()).observe(this.canvas);
  }

  /** The bar with a checkbox for each layer, and for vias, devices, the mesh and terminals. */
  switches() {
    const { painter } = this;
    const checkbox = (name, checked, colour, setShown) => {
      const change = (event) => {
        setShown(event.target.checked);
        this.repaint();
      };
      const input = html("input", { type: "checkbox", checked, change });
      return html("label", {}, input, colour ? swatch(colour) : null, name);
    };
    const layers = painter.layers.map((layer) =>
      checkbox(layer.name, true, layer.colour, (shown) => {
        layer.shown = shown;
      }),
    );
    const isAbsent = { vias: !painter.vias.tags.length, devices: !painter.devices.tags.length };
    const others = Object.keys(painter.shown)
      .filter((name) => !isAbsent[name])
      .map((name) =>
        checkbox(name, painter.shown[name], null, (shown) => {
          painter.shown[name] = shown;
        }),
      );
    return html("div", { class: "bar" }, layers.reverse(), html("span", { class: "status" }), others);
  }

  /** The choice of frequency for the current density, and its legend. `null` if the drawing has no densities. */
  densityControls() {
    const { painter } = this;
    const { densities } = this.drawing;
    if (!densities.length) return null;
    const belowPeak = (decades) => formatValue(10 ** (painter.peakTag() / TAGS_PER_DECADE - decades), "", 2);
    const legendParts = () =>
      painter.density ? heatLegend(belowPeak(DECADES_SHOWN), `${belowPeak(0)} mA/µm² for 1 mA into port 1`) : [];
    const legend = html("span", { class: "legend" }, legendParts());
    const names = densities.map((density) => `Current at ${formatValue(density.frequency, "Hz", 3)}`);
    const select = dropDown("Colours", [...names, "Layers"], (index) => {
      // "Layers" lies past the end of the list, and so leaves no density.
      painter.density = painter.densities[index];
      legend.replaceChildren(...legendParts());
      this.repaint();
    });
    select.selectedIndex = densities.length - 1;
    return [select, legend];
  }

  zoomButtons() {
    const button = (text, label, click) => html("button", { "aria-label": label, title: label, click }, text);
    return [
      button("+", "Zoom in", () => this.zoom(BUTTON_ZOOM)),
      button("−", "Zoom out", () => this.zoom(1 / BUTTON_ZOOM)),
      button("Fit", "Show all", () => this.fit(this.painter.box)),
    ];
  }

  /** Makes hovering describe the metal, dragging pan the view, and clicking pick a net. */
  listenToPointer() {
    // The latest event while the button is down, and otherwise null.
    let pressed = null;
    let travelled = 0;
    populate(this.canvas, {
      pointerdown: (event) => {
        pressed = event;
        travelled = 0;
        this.canvas.setPointerCapture(event.pointerId);
      },
      pointermove: (event) => {
        if (!pressed) {
          this.describe(this.pointOf(event));
          return;
        }
        const right = event.clientX - pressed.clientX;
        const down = event.clientY - pressed.clientY;
        pressed = event;
        travelled += Math.hypot(right, down);
        this.pan(right * devicePixelRatio, down * devicePixelRatio);
      },
      pointerup: (event) => {
        if (pressed && travelled < CLICK_PIXELS) this.onPick(this.metalAt(this.pointOf(event))?.net ?? null);
        pressed = null;
      },
      pointercancel: () => {
        pressed = null;
      },
    });
  }

  /** Makes the wheel zoom about the pointer, and the arrow keys pan. */
  listenToWheelAndKeys() {
    populate(this.canvas, {
      wheel: (event) => {
        event.preventDefault();
        const inPixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL;
        const perDoubling = inPixels ? WHEEL_PIXELS_PER_DOUBLING : WHEEL_LINES_PER_DOUBLING;
        this.zoom(2 ** (-event.deltaY / perDoubling), this.pointOf(event));
      },
      keydown: (event) => {
        const step = ARROW_KEYS[event.key];
        if (!step) return;
        event.preventDefault();
        this.pan(...step);
      },
    });
  }

  /** The point of the layout under a pointer event, in µm. */
  pointOf({ offsetX, offsetY }) {
    const { x, y, scale, width, height } = this.view;
    const right = offsetX * devicePixelRatio - width / 2;
    const down = offsetY * devicePixelRatio - height / 2;
    return [x + right / scale, y - down / scale];
  }

  /** The topmost metal that is shown at a point, as { net, layer, densityTag }, or `null` if there is none. */
  metalAt([x, y]) {
    const { layers, density } = this.painter;
    for (let index = layers.length - 1; index >= 0; index--) {
      const layer = layers[index];
      const net = layer.shown ? layer.tiles.at(x, y) : undefined;
      if (net !== undefined) return { net, layer, densityTag: density?.[index].at(x, y) };
    }
    return null;
  }

  /** Writes a point's coordinates, net, layer and current density into the status line. */
  describe(point) {
    const metal = this.metalAt(point);
    const parts = [`${formatPoint(point)} µm`];
    if (metal) parts.push(`${this.drawing.nets[metal.net]} on ${metal.layer.name}`);
    if (metal?.densityTag !== undefined) {
      parts.push(`${formatValue(10 ** (metal.densityTag / TAGS_PER_DECADE), "", 2)} mA/µm²`);
    }
    this.status.textContent = parts.join(" · ");
  }

  /** Gives the canvas one pixel for each pixel of the screen. The first call also fits the layout into it. */
  resize() {
    const width = Math.round(this.canvas.clientWidth * devicePixelRatio);
    const height = Math.round(this.canvas.clientHeight * devicePixelRatio);
    if (!width || !height) return;
    const isFirst = !this.view;
    this.canvas.width = width;
    this.canvas.height = height;
    this.view = { ...this.view, width, height };
    if (isFirst) this.fit(this.painter.box);
    this.repaint();
  }

  /** Moves the picture by so many pixels of the canvas. */
  pan(right, down) {
    const { x, y, scale } = this.view;
    this.move({ x: x - right / scale, y: y + down / scale });
  }

  /** Centres a box, and scales it to a fraction of the view. */
  fit([left, bottom, right, top], fraction = 0.9) {
    const scale = fraction * Math.min(this.view.width / (right - left), this.view.height / (top - bottom));
    this.move({ x: (left + right) / 2, y: (bottom + top) / 2, scale });
  }

  /** Enlarges the picture by a factor. The point (x, y) of the layout, by default the centre, stays where it is. */
  zoom(factor, [x, y] = [this.view.x, this.view.y]) {
    const { view } = this;
    const minScale = ZOOM_LIMIT_PIXELS / this.layoutSize();
    const maxScale = ZOOM_LIMIT_PIXELS / this.drawing.unit;
    const scale = clamp(view.scale * factor, minScale, maxScale);
    this.move({ x: x + ((view.x - x) * view.scale) / scale, y: y + ((view.y - y) * view.scale) / scale, scale });
  }

  /** The longer side of the layout, in µm. */
  layoutSize() {
    const [left, bottom, right, top] = this.painter.box;
    return Math.max(right - left, top - bottom);
  }

  /** Shows a net above all else, or none for `null`. With `bringIntoView` the view moves to it. */
  mark(net, bringIntoView) {
    const layers = net === null ? [] : [...this.painter.layers, { tiles: this.painter.vias, colour: INK }];
    this.marked = [];
    for (const { tiles, colour } of layers) {
      const shapes = tiles.tagged(net);
      if (!shapes.length) continue;
      const box = tiles.boxOf(shapes);
      this.marked.push({ colour, box, path: tiles.path(shapes, box) });
    }
    if (bringIntoView && this.marked.length) this.fit(unionOf(this.marked.map((part) => part.box)), 0.75);
    this.draw();
  }

  /** Changes some fields of the view, and shows the last painting there until the view rests. */
  move(change) {
    this.view = { ...this.view, ...change };
    this.painter.stop();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.repaint(), REST_MS);
    this.canvas.setAttribute("aria-busy", true);
    this.draw();
  }

  /** Starts a new painting. Only the very first is shown as it grows: a later one appears when it is complete. */
  repaint() {
    clearTimeout(this.timer);
    this.painter.paint(this.view, (painting, done) => {
      this.canvas.setAttribute("aria-busy", !done);
      const showsOlder = this.painting && this.painting.canvas !== painting.canvas;
      if (showsOlder && !done) return;
      this.painting = painting;
      this.draw();
    });
  }

  /** Puts the latest painting, the marked net, the terminals and the scale bar on the screen. */
  draw() {
    const context = this.canvas.getContext("2d");
    context.reset();
    if (this.painting) this.drawPainting(context);
    this.drawMarkedNet(context);

    // Text and dots are measured in CSS pixels, so that they have the same size on any screen.
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    const cssView = {
      ...this.view,
      width: this.view.width / devicePixelRatio,
      height: this.view.height / devicePixelRatio,
      scale: this.view.scale / devicePixelRatio,
    };
    context.globalAlpha = 1;
    context.font = "600 12px system-ui, sans-serif";
    context.fillStyle = INK;
    context.strokeStyle = WHITE;
    context.lineWidth = 3;
    context.lineJoin = "round";
    if (this.painter.shown.terminals) this.drawTerminals(context, cssView);
    this.drawScaleBar(context, cssView);
  }

  /** Draws the latest painting where the view that it was painted for lies in the present one. */
  drawPainting(context) {
    const { x, y, scale, width, height } = this.painting.view;
    setView(context, this.view, [x, y]);
    context.scale(1 / scale, -1 / scale);
    context.globalAlpha = this.marked.length ? DIMMED_OPACITY : 1;
    context.drawImage(this.painting.canvas, -width / 2, -height / 2);
  }

  drawMarkedNet(context) {
    for (const { colour, box, path } of this.marked) {
      setView(context, this.view, box);
      context.globalAlpha = 0.9;
      context.fillStyle = colour;
      context.strokeStyle = colour;
      // The outline keeps a wire visible that is narrower than a pixel.
      context.lineWidth = 1 / this.view.scale;
      context.fill(path);
      context.stroke(path);
    }
  }

  /** Draws a dot on each terminal in view, and its name unless that would cover another. */
  drawTerminals(context, view) {
    const nameBoxes = [];
    for (const [name, [x, y]] of this.drawing.terminals) {
      const left = view.width / 2 + (x - view.x) * view.scale;
      const top = view.height / 2 - (y - view.y) * view.scale;
      if (!boxesMeet([0, 0, view.width, view.height], [left, top, left, top])) continue;
      context.strokeRect(left - 2, top - 2, 4, 4);
      context.fillRect(left - 2, top - 2, 4, 4);

      const textLeft = left + 5;
      const baseline = top - 4;
      const box = [textLeft, baseline - 12, textLeft + context.measureText(name).width, baseline];
      if (nameBoxes.length < MAX_TERMINAL_NAMES && !nameBoxes.some((other) => boxesMeet(other, box))) {
        nameBoxes.push(box);
        writeOutlined(context, name, textLeft, baseline);
      }
    }
  }

  drawScaleBar(context, { height, scale }) {
    const length = roundStep(MAX_SCALE_BAR_PIXELS / scale);
    context.fillRect(14, height - 14, length * scale, 2);
    writeOutlined(context, formatValue(length, "µm"), 14, height - 20);
  }
}
