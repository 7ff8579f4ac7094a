// The polygons of one layer of a drawing, in µm.
//
// A shape is a polygon: one ring of points for its outline, and one for each hole. Its tag is a whole number, which is
// its net on a layer of metal, and encodes its current density on a layer of densities. A chunk is a group of shapes that
// lie close together, and are painted or skipped as one. A box is [left, bottom, right, top].

const SHAPES_PER_CHUNK = 1000;

/** A box that holds nothing, to start `growBox` with. */
function emptyBox() {
  return [Infinity, Infinity, -Infinity, -Infinity];
}

/** Whether two boxes overlap or touch. */
function boxesMeet(a, b) {
  return a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
}

/** Enlarges `box` to hold another box, or the point (left, bottom). */
function growBox(box, left, bottom, right = left, top = bottom) {
  box[0] = Math.min(box[0], left);
  box[1] = Math.min(box[1], bottom);
  box[2] = Math.max(box[2], right);
  box[3] = Math.max(box[3], top);
}

/** The smallest box that holds all of `boxes`. */
function unionOf(boxes) {
  const union = emptyBox();
  for (const box of boxes) growBox(union, ...box);
  return union;
}

class Shapes {
  /**
   * Decodes the list that drawing.rs writes. Each ring is its number of points, negative for a hole, then its tag, then
   * the x and y of each point in grid steps of `unit` µm. Tags and coordinates are differences from the one before.
   */
  constructor(numbers, unit) {
    /** The x and y of all points, in turn. */
    this.coordinates = new Float64Array(numbers.length);
    /** For each ring the index of its first coordinate, and one more entry for the end of the last ring. */
    this.ringStarts = [];
    /** For each shape the index of its first ring, and one more entry for the end of the last shape. */
    this.firstRings = [];
    this.tags = [];
    this.box = emptyBox();

    let gridX = 0;
    let gridY = 0;
    let tag = 0;
    let read = 0;
    let written = 0;
    while (read < numbers.length) {
      const signedCount = numbers[read++];
      tag += numbers[read++];
      const isOutline = signedCount > 0;
      if (isOutline) {
        this.firstRings.push(this.ringStarts.length);
        this.tags.push(tag);
      }
      this.ringStarts.push(written);
      for (let point = 0; point < Math.abs(signedCount); point++) {
        gridX += numbers[read++];
        gridY += numbers[read++];
        this.coordinates[written++] = unit * gridX;
        this.coordinates[written++] = unit * gridY;
        growBox(this.box, unit * gridX, unit * gridY);
      }
    }
    this.firstRings.push(this.ringStarts.length);
    this.ringStarts.push(written);
    this.chunks = this.splitIntoChunks();
  }

  /** Groups the shapes by the cell of a square grid that holds their first point. */
  splitIntoChunks() {
    const cellsPerSide = Math.ceil(Math.sqrt(this.tags.length / SHAPES_PER_CHUNK));
    const cellOf = (value, low, high) =>
      Math.min(cellsPerSide - 1, Math.floor((cellsPerSide * (value - low)) / (high - low || 1)));
    const [left, bottom, right, top] = this.box;
    const cells = Array.from({ length: cellsPerSide ** 2 }, () => []);
    for (const shape of this.tags.keys()) {
      const start = this.ringStarts[this.firstRings[shape]];
      const column = cellOf(this.coordinates[start], left, right);
      const row = cellOf(this.coordinates[start + 1], bottom, top);
      cells[column * cellsPerSide + row].push(shape);
    }
    return cells.filter((shapes) => shapes.length).map((shapes) => ({ shapes, box: this.boxOf(shapes) }));
  }

  /** The box round the shapes with these indices. */
  boxOf(shapes) {
    const box = emptyBox();
    for (const shape of shapes) {
      const outline = this.firstRings[shape];
      for (let index = this.ringStarts[outline]; index < this.ringStarts[outline + 1]; index += 2) {
        growBox(box, this.coordinates[index], this.coordinates[index + 1]);
      }
    }
    return box;
  }

  /** The shapes with these indices as one path. A path has only single precision, so it counts from a nearby origin. */
  path(shapes, [originX, originY]) {
    const { coordinates } = this;
    const path = new Path2D();
    for (const shape of shapes) {
      for (let ring = this.firstRings[shape]; ring < this.firstRings[shape + 1]; ring++) {
        const start = this.ringStarts[ring];
        path.moveTo(coordinates[start] - originX, coordinates[start + 1] - originY);
        for (let index = start + 2; index < this.ringStarts[ring + 1]; index += 2) {
          path.lineTo(coordinates[index] - originX, coordinates[index + 1] - originY);
        }
        path.lineTo(coordinates[start] - originX, coordinates[start + 1] - originY);
      }
    }
    return path;
  }

  /** The indices of the shapes that have this tag. */
  tagged(tag) {
    const shapes = [];
    for (let shape = 0; shape < this.tags.length; shape++) {
      if (this.tags[shape] === tag) shapes.push(shape);
    }
    return shapes;
  }

  /** Whether a shape holds a point: a ray from the point towards +x then crosses its rings an odd number of times. */
  contains(shape, x, y) {
    let inside = false;
    for (let ring = this.firstRings[shape]; ring < this.firstRings[shape + 1]; ring++) {
      const end = this.ringStarts[ring + 1];
      let previous = end - 2;
      for (let index = this.ringStarts[ring]; index < end; index += 2) {
        const x0 = this.coordinates[index];
        const y0 = this.coordinates[index + 1];
        const x1 = this.coordinates[previous];
        const y1 = this.coordinates[previous + 1];
        const spansRay = y0 > y !== y1 > y;
        if (spansRay && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
        previous = index;
      }
    }
    return inside;
  }

  /** The tag of the last shape that holds a point, or `undefined` if none does. */
  at(x, y) {
    const found = this.chunks
      .filter((chunk) => boxesMeet(chunk.box, [x, y, x, y]))
      .flatMap((chunk) => chunk.shapes.filter((shape) => this.contains(shape, x, y)));
    return found.length ? this.tags[Math.max(...found)] : undefined;
  }
}
