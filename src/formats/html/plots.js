// Curves and colour maps as SVG, from the data that plot.rs writes.
//
// A scale is { axis, place, ticks }: an axis, the function from its values to pixels, and the values that get a label.

/** The size of a figure, and the edges of the area inside its axes, in the units of its view box. */
const FRAME = { width: 490, height: 280, left: 66, right: 460, top: 12, bottom: 236 };

/** An axis spans at least this many decades, or this fraction of its values, so that noise does not fill a plot. */
const MIN_DECADES = 0.1;
const MIN_RELATIVE_SPAN = 0.02;
/** A logarithmic axis of up to this many decades has evenly spaced ticks. */
const MAX_DECADES_FOR_EVEN_TICKS = 0.7;
/** A logarithmic axis of up to this many decades has ticks at 2 and 5 too. */
const MAX_DECADES_FOR_MINOR_TICKS = 2.2;
const MAX_DECADE_TICKS = 6;
/** Data may overshoot a tick by this fraction of a step before the axis gets one more tick. */
const TICK_TOLERANCE = 0.02;

/** A curve with fewer points shows each as a dot. */
const MIN_POINTS_WITHOUT_DOTS = 12;
/** A curve that leaves the figure, as at a pole, is cut off this far outside it. */
const MAX_PIXEL = 1e4;
/** Half the width of a map's cell along an axis that has only one value. */
const LONE_CELL_PIXELS = 30;

/** The lowest and the highest finite value, moved apart if they lie too close. 0 and 1 if no value is finite. */
function extentOf(values, isLogarithmic) {
  const finite = values.filter(Number.isFinite);
  if (!finite.length) return { low: 0, high: 1 };
  const low = finite.reduce((a, b) => Math.min(a, b));
  const high = finite.reduce((a, b) => Math.max(a, b));
  const magnitude = Math.max(Math.abs(low), Math.abs(high));
  const minSpan = isLogarithmic ? MIN_DECADES : MIN_RELATIVE_SPAN * magnitude || 1;
  if (high - low >= minSpan) return { low, high };
  return { low: (low + high - minSpan) / 2, high: (low + high + minSpan) / 2 };
}

/** Ticks at powers of ten, for an axis from 10^low to 10^high. */
function decadeTicks(low, high) {
  const factors = high - low > MAX_DECADES_FOR_MINOR_TICKS ? [1] : [1, 2, 5];
  const stride = Math.ceil((high - low) / MAX_DECADE_TICKS);
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power += stride) {
    ticks.push(...factors.map((factor) => factor * 10 ** power));
  }
  return ticks;
}

/** Ticks at round, even steps. They enclose the range from `low` to `high`, which holds at least three steps. */
function evenTicks(low, high) {
  const step = roundStep((high - low) / 3);
  const first = Math.floor(low / step + TICK_TOLERANCE);
  const last = Math.ceil(high / step - TICK_TOLERANCE);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

/** The scale that spreads `values` over the pixels from `start` to `end`. `endOnTicks` extends a linear axis. */
function scaleOf(axis, values, { start, end, endOnTicks = false }) {
  const transform = axis.log ? Math.log10 : (value) => value;
  let { low, high } = extentOf(values.map(transform), axis.log);
  let ticks;
  if (!axis.log) {
    ticks = evenTicks(low, high);
    if (endOnTicks) {
      low = Math.min(low, ticks[0]);
      high = Math.max(high, ticks.at(-1));
    }
  } else if (high - low > MAX_DECADES_FOR_EVEN_TICKS) {
    ticks = decadeTicks(low, high);
  } else {
    ticks = evenTicks(10 ** low, 10 ** high);
  }
  const place = (value) => start + ((transform(value) - low) / (high - low)) * (end - start);
  // Half a pixel of slack keeps a tick that rounding puts just beyond an end.
  const isOnAxis = (tick) => Math.abs(place(tick) - (start + end) / 2) <= Math.abs(end - start) / 2 + 0.5;
  return { axis, place, ticks: ticks.filter(isOnAxis) };
}

/** A figure with the axes, grid and labels of two scales, round `content`, which is clipped to the axes. */
function figure(xScale, yScale, content) {
  const { width, height, left, right, top, bottom } = FRAME;
  const gridLine = (d) => svg("path", { d, class: "grid" });
  const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);
  const xTicks = xScale.ticks.flatMap((tick) => {
    const x = xScale.place(tick);
    const text = formatValue(tick, xScale.axis.unit, 3);
    return [gridLine(`M${x} ${top}V${bottom}`), label(text, x, bottom + 17, "middle")];
  });
  const yTicks = yScale.ticks.flatMap((tick) => {
    const y = yScale.place(tick);
    const text = formatValue(tick, yScale.axis.unit);
    return [gridLine(`M${left} ${y}H${right}`), label(text, left - 7, y + 4, "end")];
  });
  // An inner SVG clips what it holds. The margin leaves room for a dot on an axis.
  const margin = 4;
  const clip = {
    x: left - margin,
    y: top - margin,
    width: right - left + 2 * margin,
    height: bottom - top + 2 * margin,
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yScale.axis.name} over ${xScale.axis.name}` },
    xTicks,
    yTicks,
    svg("svg", { ...clip, viewBox: Object.values(clip).join(" ") }, content),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, class: "axis" }),
    label(xScale.axis.name, (left + right) / 2, height - 6, "middle"),
  );
}

/** The colour of one series. The nth dashed curve has that of the nth solid one, unless the plot has only two curves. */
function curveColour(allSeries, index) {
  const { dashed } = allSeries[index];
  if (dashed && allSeries.length === 2) return COLOURS[0];
  const rank = allSeries.slice(0, index).filter((earlier) => earlier.dashed === dashed).length;
  return COLOURS[(rank + 1) % COLOURS.length];
}

/** One series as its placed `points`, its SVG `paths`, its `key` in the legend, and the `readout` in that key. */
function curveOf(series, colour, xScale, yScale) {
  const points = series.points
    .map(([x, y]) => ({ x, y, pixelX: xScale.place(x), pixelY: clamp(yScale.place(y), -MAX_PIXEL, MAX_PIXEL) }))
    .filter((point) => Number.isFinite(point.pixelX) && Number.isFinite(point.pixelY));
  const positions = points.map((point) => `${point.pixelX.toFixed(1)} ${point.pixelY.toFixed(1)}`);
  const style = { stroke: colour, "stroke-dasharray": series.dashed && "5 4", class: "curve" };
  const paths = [];
  if (!series.dots && points.length) paths.push(svg("path", { ...style, d: `M${positions.join("L")}` }));
  if (series.dots || points.length < MIN_POINTS_WITHOUT_DOTS) {
    // A line of no length with round caps is a dot.
    const dots = positions.map((position) => `M${position}h0`).join("");
    paths.push(svg("path", { ...style, class: "curve dots", d: dots }));
  }
  const readout = html("b");
  const sample = svg("svg", { viewBox: "0 0 16 8" }, svg("path", { ...style, d: "M1 4h14" }));
  return { points, paths, readout, key: html("span", {}, sample, series.name, readout) };
}

/** The first of the placed points that lie nearest to a horizontal position, or `null` if there are none. */
function nearestPoint(points, pixelX) {
  let nearest = null;
  for (const point of points) {
    if (!nearest || Math.abs(point.pixelX - pixelX) < Math.abs(nearest.pixelX - pixelX)) nearest = point;
  }
  return nearest;
}

/** A card with curves, whose legend gives their values under the pointer. */
function plotCard({ x: xAxis, y: yAxis, series, within }) {
  const points = series.flatMap((curve) => curve.points);
  const [minY, maxY] = within ?? [-Infinity, Infinity];
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => clamp(y, minY, maxY));
  const xScale = scaleOf(xAxis, xs, { start: FRAME.left, end: FRAME.right });
  const yScale = scaleOf(yAxis, ys, { start: FRAME.bottom, end: FRAME.top, endOnTicks: true });
  const curves = series.map((curve, index) => curveOf(curve, curveColour(series, index), xScale, yScale));
  const cursor = svg("path", { class: "axis" });
  const status = html("span", { class: "status" });
  const picture = figure(xScale, yScale, [...curves.flatMap((curve) => curve.paths), cursor]);

  const showValuesAt = (pixelX) => {
    // The first curve comes last, so that the cursor and the status end up on its point.
    for (const curve of [...curves].reverse()) {
      const point = pixelX === null ? null : nearestPoint(curve.points, pixelX);
      curve.readout.textContent = point ? formatValue(point.y, yAxis.unit) : "";
      status.textContent = point ? `at ${formatValue(point.x, xAxis.unit)}` : "";
      cursor.setAttribute("d", point ? `M${point.pixelX} ${FRAME.top}V${FRAME.bottom}` : "");
    }
  };
  populate(picture, {
    pointermove: (event) => {
      const screenToFigure = picture.getScreenCTM().inverse();
      showValuesAt(new DOMPoint(event.clientX, event.clientY).matrixTransform(screenToFigure).x);
    },
    pointerleave: () => showValuesAt(null),
  });
  const heading = html("div", { class: "bar" }, html("h2", {}, yAxis.name), status);
  const keys = curves.map((curve) => curve.key);
  return html("section", { class: "card plot" }, heading, picture, html("div", { class: "bar keys" }, keys));
}

/** The pixels at which a map's cells end along one axis: halfway between the values, and at the first and the last. */
function cellBorders(values, scale) {
  const centres = values.map(scale.place);
  if (centres.length === 1) return [centres[0] - LONE_CELL_PIXELS, centres[0] + LONE_CELL_PIXELS];
  const between = centres.slice(1).map((next, index) => (centres[index] + next) / 2);
  return [centres[0], ...between, centres.at(-1)];
}

/** The colour of a map's value. The limit lies in the middle of the heat scale. */
function mapColour(value, limit) {
  return heatColour(Math.abs(value) / (2 * limit));
}

/**
 * The cells of a map, and then the contour that parts those over the limit from those under it.
 *
 * `values` has x counting fastest. A value that is `null` has neither a cell nor a contour.
 */
function mapCells(values, limit, xBorders, yBorders) {
  const columnCount = xBorders.length - 1;
  const isOver = (value) => Math.abs(value) > limit;
  const cells = [];
  let contour = "";
  for (const [index, value] of values.entries()) {
    if (value === null) continue;
    const column = index % columnCount;
    const row = Math.floor(index / columnCount);
    const [left, right] = xBorders.slice(column, column + 2);
    const [bottom, top] = yBorders.slice(row, row + 2);
    const isAcrossLimit = (neighbour) => typeof neighbour === "number" && isOver(neighbour) !== isOver(value);
    if (column + 1 < columnCount && isAcrossLimit(values[index + 1])) contour += `M${right} ${bottom}V${top}`;
    if (isAcrossLimit(values[index + columnCount])) contour += `M${left} ${top}H${right}`;

    const colour = mapColour(value, limit);
    const tooltip = svg("title", {}, `Fitted: ${formatValue(value, "%")}`);
    cells.push(
      svg("path", { d: `M${left} ${bottom}H${right}V${top}H${left}Z`, fill: colour, stroke: colour }, tooltip),
    );
  }
  return [...cells, svg("path", { d: contour, class: "curve", stroke: WHITE })];
}

/** A card with a colour map of fitted values, and a dot for each simulated case. A list chooses among its slices. */
function mapCard({ title, note, x: [xAxis, xs], y: [yAxis, ys], limit, slices }) {
  const xScale = scaleOf(xAxis, xs, { start: FRAME.left, end: FRAME.right });
  const yScale = scaleOf(yAxis, ys, { start: FRAME.bottom, end: FRAME.top });
  const dot = ([x, y, value]) => {
    const look = { cx: xScale.place(x), cy: yScale.place(y), r: 4.5, fill: mapColour(value, limit), stroke: WHITE };
    return svg("circle", look, svg("title", {}, `Simulated: ${formatValue(value, "%")}`));
  };
  const holder = html("div");
  const showSlice = (index) => {
    const { values, cases } = slices[index];
    const cells = mapCells(values, limit, cellBorders(xs, xScale), cellBorders(ys, yScale));
    holder.replaceChildren(figure(xScale, yScale, [...cells, ...cases.map(dot)]));
  };
  showSlice(0);
  const sliceNames = slices.map((slice) => slice.name);
  return html(
    "section",
    { class: "card plot" },
    html("div", { class: "bar" }, html("h2", {}, title), dropDown("Other dimensions", sliceNames, showSlice)),
    html("p", {}, yAxis.name),
    holder,
    html("div", { class: "bar legend" }, heatLegend("0%", `${formatValue(2 * limit, "%")} and more`)),
    html("p", {}, note),
  );
}
