//! Finds the stretches of a polygon where two edges face each other, so that current can only run along them.
//!
//! The outline falls into smooth sides. From each side, rays go square into the metal. Where they keep meeting one
//! other side nearly square on, for longer than they are deep, there is a ribbon. A faceted circle or a taper is thus
//! one ribbon, and a sharp bend ends one.

use crate::geometry::{Bounds, EdgeIndex, Point, main_axis, ring_area, ring_edges};
use crate::mesh::Outline;

/// The cosine of 24°: the most that a smooth side turns at a corner, and that facing edges diverge.
const GENTLE: f64 = 0.9135;

/// A stretch of one edge that looks at one other edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub edge: usize,
    pub facing: usize,
    /// The distance along the side at which `edge` starts.
    pub offset: f64,
    /// Its ends, as distances along the side.
    pub ends: [f64; 2],
    /// The width of the metal at each end.
    pub depths: [f64; 2],
}

pub(crate) struct WireRun {
    pub spans: Vec<Span>,
    /// The edge that closes the start, and the end, where the wire stops there.
    pub caps: [Option<usize>; 2],
}

/// A point on an edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Foot {
    pub edge: usize,
    pub at: Point,
}

/// A line across a ribbon, from the side it was found from to the other.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cut {
    pub near: Foot,
    pub far: Foot,
}

impl Cut {
    pub fn middle(&self) -> Point {
        self.near.at.lerp(self.far.at, 0.5)
    }

    pub fn width(&self) -> f64 {
        self.near.at.distance(self.far.at)
    }
}

/// Unless sides may be `curved`, every corner ends one.
pub(crate) fn find(outline: &Outline, plate_width: f64, curved: bool) -> Vec<WireRun> {
    let previous = outline.previous();
    let sides = smooth_sides(outline, &previous, if curved { GENTLE } else { 1.0 });
    let mut side_of = vec![usize::MAX; previous.len()];
    sides
        .iter()
        .enumerate()
        .for_each(|(k, side)| side.iter().for_each(|&edge| side_of[edge] = k));
    let index = EdgeIndex::new(outline.edges());
    let size = outline.bounds().size();
    let is_plane = size.x.min(size.y) > 0.5 * plate_width && is_compact(outline);
    let widest = if is_plane { plate_width } else { f64::MAX };
    // The webs between the perforations of a plane are no wires.
    let mut on_perforation = Vec::with_capacity(previous.len());
    for (k, ring) in outline.rings().enumerate() {
        let small = is_plane
            && k > 0
            && Bounds::of(ring.iter().map(|corner| corner.at))
                .size()
                .length()
                < 0.5 * plate_width;
        on_perforation.resize(on_perforation.len() + ring.len(), small);
    }

    let (mut found, mut spans) = (Vec::new(), Vec::new());
    for side in &sides {
        let reach = side
            .iter()
            .map(|&edge| outline.length(edge))
            .sum::<f64>()
            .min(widest);
        let mut offset = 0.0;
        spans.clear();
        for &edge in side {
            look_across(outline, &index, edge, offset, reach, &mut spans);
            offset += outline.length(edge);
        }
        let joined = |a: &Span, b: &Span| {
            let near = |gap: f64| gap.abs() < 0.1 * a.depths[1];
            side_of[a.facing] == side_of[b.facing]
                && b.ends[0] - a.ends[1] < 1e-6
                && near(a.depths[1] - b.depths[0])
        };
        for spans in spans.chunk_by(joined) {
            let (length, width) = axis_length_and_width(outline, spans);
            let is_web = on_perforation[spans[0].edge] || on_perforation[spans[0].facing];
            if !is_web && length > width * if width > plate_width { 2.0 } else { 1.02 } {
                found.push((
                    length,
                    WireRun {
                        spans: spans.to_vec(),
                        caps: caps(outline, &previous, spans),
                    },
                ));
            }
        }
    }

    // Each ribbon was found from both sides. The first claims the edges that it faces.
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut claims: Vec<Vec<(f64, f64)>> = vec![Vec::new(); previous.len()];
    let mut ribbons = Vec::new();
    for (_, ribbon) in found {
        let claimed = |span: &Span| {
            let overlap = |&(from, to): &(f64, f64)| {
                (span.ends[1] - span.offset).min(to) - (span.ends[0] - span.offset).max(from)
            };
            claims[span.edge]
                .iter()
                .any(|claim| overlap(claim) > 0.4 * (span.ends[1] - span.ends[0]))
        };
        let taken: f64 = ribbon
            .spans
            .iter()
            .filter(|span| claimed(span))
            .map(|span| span.ends[1] - span.ends[0])
            .sum();
        if taken < 0.25 * ribbon.width_at(ribbon.range()[0]) {
            for span in &ribbon.spans {
                let along = |end| {
                    (span.across(outline, end, 1.0) - outline.corners[span.facing].at)
                        .dot(outline.direction(span.facing))
                };
                claims[span.facing].push((along(1), along(0)));
            }
            ribbons.push(ribbon);
        }
    }
    ribbons
}

/// Whether a polygon is a plane rather than a wide wire that winds.
fn is_compact(outline: &Outline) -> bool {
    let outer = &outline.polygon().rings[0];
    let axis = main_axis(ring_edges(outer));
    let size = Bounds::of(outer.iter().map(|p| p.to_frame(axis))).size();
    let girth: f64 = ring_edges(outer).map(|(a, b)| a.distance(b)).sum();
    girth < 3.0 * (size.x + size.y)
        && ring_area(outer) > 0.6 * size.x * size.y
        && outline.area() > 0.5 * ring_area(outer)
}

fn smooth_sides(outline: &Outline, previous: &[usize], straightness: f64) -> Vec<Vec<usize>> {
    let is_wall = |edge: usize| outline.corners[edge].port().is_none();
    let continues = |edge: usize| {
        is_wall(edge)
            && is_wall(previous[edge])
            && outline
                .direction(edge)
                .dot(outline.direction(previous[edge]))
                > straightness
    };
    let mut seen = vec![false; previous.len()];
    let mut sides = Vec::new();
    // A ring without a sharp corner is opened anywhere, once all other sides are taken.
    for start in (0..previous.len())
        .filter(|&edge| !continues(edge))
        .chain(0..previous.len())
        .filter(|&edge| is_wall(edge))
    {
        let (mut side, mut edge) = (Vec::new(), start);
        while !seen[edge] && (edge == start || continues(edge)) {
            seen[edge] = true;
            side.push(edge);
            edge = outline.corners[edge].next();
        }
        sides.extend((!side.is_empty()).then_some(side));
    }
    sides
}

/// Appends the spans of one edge: the lower envelope of the edges before it, where that is a nearly parallel wall.
fn look_across(
    outline: &Outline,
    index: &EdgeIndex,
    edge: usize,
    offset: f64,
    reach: f64,
    spans: &mut Vec<Span>,
) {
    let ((a, b), axis, length) = (
        outline.edge(edge),
        outline.direction(edge),
        outline.length(edge),
    );
    let view = Bounds::of([a, b, a + axis.left() * reach, b + axis.left() * reach]);
    let in_frame = |k: usize| {
        (
            k,
            (index.edges[k].1 - a).to_frame(axis),
            (index.edges[k].0 - a).to_frame(axis),
        )
    };
    let in_view = |&(_, p, q): &(usize, Point, Point)| {
        q.x.min(length) - p.x.max(0.0) > 1e-7 && p.y.max(q.y) > 1e-7
    };
    let others: Vec<_> = index.near(view).map(in_frame).filter(in_view).collect();
    let mut breaks: Vec<f64> = others
        .iter()
        .flat_map(|(_, p, q)| [p.x.max(0.0), q.x.min(length)])
        .collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept < 1e-7);

    let depth = |k: usize, x: f64| {
        others[k]
            .1
            .lerp(
                others[k].2,
                (x - others[k].1.x) / (others[k].2.x - others[k].1.x),
            )
            .y
    };
    let mut first_met = vec![(reach, usize::MAX); breaks.len().saturating_sub(1)];
    for (k, (_, p, q)) in others.iter().enumerate() {
        for slot in breaks.partition_point(|&x| x < p.x - 1e-7)
            ..breaks.partition_point(|&x| x <= q.x + 1e-7).max(1) - 1
        {
            let y = depth(k, 0.5 * (breaks[slot] + breaks[slot + 1]));
            if y > 0.0 && y < first_met[slot].0 {
                first_met[slot] = (y, k);
            }
        }
    }
    let mut slot = 0;
    for same in first_met.chunk_by(|a, b| a.1 == b.1) {
        let (k, ends) = (same[0].1, [breaks[slot], breaks[slot + same.len()]]);
        slot += same.len();
        let Some(&(facing, ..)) = others.get(k) else {
            continue;
        };
        if outline.corners[facing].port().is_none() && outline.direction(facing).dot(axis) < -GENTLE
        {
            spans.push(Span {
                edge,
                facing,
                offset,
                ends: ends.map(|x| offset + x),
                depths: ends.map(|x| depth(k, x)),
            });
        }
    }
}

/// The length of the centre line and the greatest width. Round a disc the centre line has no length.
fn axis_length_and_width(outline: &Outline, spans: &[Span]) -> (f64, f64) {
    let jump = |pair: &[Span]| {
        (pair[1].across(outline, 0, 0.5) - pair[0].across(outline, 1, 0.5))
            .dot(outline.direction(pair[0].edge))
    };
    let length =
        spans[spans.len() - 1].ends[1] - spans[0].ends[0] + spans.windows(2).map(jump).sum::<f64>();
    (
        length,
        spans
            .iter()
            .flat_map(|span| span.depths)
            .fold(0.0, f64::max),
    )
}

fn caps(outline: &Outline, previous: &[usize], spans: &[Span]) -> [Option<usize>; 2] {
    let (first, last) = (spans[0], spans[spans.len() - 1]);
    let closes = |span: Span, cap: usize, [before, after]: [usize; 2], end: usize| {
        let axis = (outline.direction(span.edge) - outline.direction(span.facing)).unit();
        let (a, b) = outline.edge(cap);
        let near = a.lerp(b, 0.5).distance(span.across(outline, end, 0.5)) < 0.3 * span.depths[end];
        let between = previous[cap] == before && outline.corners[cap].next() == after;
        (between && near && outline.direction(cap).dot(axis).abs() < 0.03).then_some(cap)
    };
    [
        closes(first, previous[first.edge], [first.facing, first.edge], 0),
        closes(
            last,
            outline.corners[last.edge].next(),
            [last.edge, last.facing],
            1,
        ),
    ]
}

impl Span {
    fn point(&self, outline: &Outline, along: f64) -> Point {
        outline.corners[self.edge].at + outline.direction(self.edge) * (along - self.offset)
    }

    /// The point `share` of the way across the metal at one end.
    fn across(&self, outline: &Outline, end: usize, share: f64) -> Point {
        self.point(outline, self.ends[end])
            + outline.direction(self.edge).left() * (share * self.depths[end])
    }
}

impl WireRun {
    pub fn range(&self) -> [f64; 2] {
        [
            self.spans[0].ends[0],
            self.spans[self.spans.len() - 1].ends[1],
        ]
    }

    fn span_at(&self, along: f64) -> usize {
        self.spans
            .partition_point(|span| span.ends[1] <= along)
            .min(self.spans.len() - 1)
    }

    pub fn direction_at(&self, outline: &Outline, along: f64) -> Point {
        outline.direction(self.spans[self.span_at(along)].edge)
    }

    pub fn width_at(&self, along: f64) -> f64 {
        let Span { ends, depths, .. } = self.spans[self.span_at(along)];
        depths[0]
            + (depths[1] - depths[0]) * ((along - ends[0]) / (ends[1] - ends[0])).clamp(0.0, 1.0)
    }

    pub fn bounds(&self, outline: &Outline) -> Bounds {
        let corners = |span: &Span| {
            [(0, 0.0), (0, 1.0), (1, 0.0), (1, 1.0)]
                .map(|(end, share)| span.across(outline, end, share))
        };
        Bounds::of(self.spans.iter().flat_map(corners)).grown(0.25 * self.width_at(self.range()[0]))
    }

    /// How far along the ribbon a point of the metal lies, if it is in it. Near an end this may be outside the range.
    pub fn locate(&self, outline: &Outline, p: Point, tolerance: f64) -> Option<f64> {
        let place = |span: &Span| {
            let local = (p - outline.corners[span.edge].at).to_frame(outline.direction(span.edge));
            let (along, depth) = (span.offset + local.x, span.depths[0].max(span.depths[1]));
            // Rays fan out at a corner, and leave a wedge between two spans.
            let beyond = (span.ends[0] - along).max(along - span.ends[1]);
            let inside = local.y > -tolerance
                && local.y < depth + tolerance
                && beyond < 0.25 * local.y + tolerance;
            inside.then_some((beyond, along))
        };
        self.spans
            .iter()
            .filter_map(place)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|found| found.1)
    }

    /// From where to where along the ribbon a rectangle lies on it, if it does.
    pub fn stretch_under(&self, outline: &Outline, rectangle: &[Point; 4]) -> Option<[f64; 2]> {
        let under = |span: &Span| {
            let (origin, axis) = (outline.corners[span.edge].at, outline.direction(span.edge));
            let Bounds { min, max } = Bounds::of(rectangle.map(|p| (p - origin).to_frame(axis)));
            let (from, to) = (
                (span.offset + min.x).max(span.ends[0]),
                (span.offset + max.x).min(span.ends[1]),
            );
            (from < to && max.y > 0.0 && min.y < span.depths[0].max(span.depths[1]))
                .then_some([from, to])
        };
        self.spans
            .iter()
            .filter_map(under)
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// The cut along the edge that closes one end.
    pub fn cap_cut(&self, outline: &Outline, end: usize) -> Cut {
        let span = self.spans[end * (self.spans.len() - 1)];
        let foot = |edge: usize, last: bool| Foot {
            edge,
            at: if last {
                outline.edge(edge).1
            } else {
                outline.edge(edge).0
            },
        };
        Cut {
            near: foot(span.edge, end == 1),
            far: foot(span.facing, end == 0),
        }
    }

    /// The cut at a distance along the side. It meets both sides at the same angle, as a line of equal potential does.
    pub fn cut_at(&self, outline: &Outline, along: f64) -> Option<Cut> {
        let (k, width) = (self.span_at(along), self.width_at(along));
        let span = self.spans[k];
        let near = Foot {
            edge: span.edge,
            at: span.point(outline, along),
        };
        let at_corner = k > 0 && along == span.offset;
        let before = if at_corner {
            self.spans[k - 1].edge
        } else {
            span.edge
        };
        let own = (outline.direction(span.edge) + outline.direction(before)).unit();
        let meet = |ray: Point| {
            let nearby =
                &self.spans[self.span_at(along - 0.5 * width)..=self.span_at(along + 0.5 * width)];
            let hit = |span: &Span| {
                let (a, b) = outline.edge(span.facing);
                let share = (near.at - a).cross(ray) / (b - a).cross(ray);
                let miss = (share - share.clamp(0.0, 1.0)).abs() * a.distance(b);
                (
                    miss,
                    Foot {
                        edge: span.facing,
                        at: a.lerp(b, share.clamp(0.0, 1.0)),
                    },
                )
            };
            nearby
                .iter()
                .map(hit)
                .filter(|hit| hit.0 < 0.25 * width)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|hit| hit.1)
        };
        let square = meet(own.left())?;
        let (a, b) = outline.edge(square.edge);
        let mitre = [a, b]
            .into_iter()
            .find(|corner| at_corner && corner.distance(square.at) < 0.05 * width);
        let far = match mitre {
            Some(at) => Foot { at, ..square },
            None => meet((own - outline.direction(square.edge)).unit().left())?,
        };
        Some(Cut { near, far })
    }
}
