//! Graded grids along one axis: the lines crowd where a field is singular, such as at the corner of
//! a conductor, and spread out with distance from there.
//!
//! A *cell* is the interval between two adjacent lines. A *size function* h(x) says how large a
//! cell at x should be. The integral of 1/h over an interval is then the number of cells that it
//! needs, and the lines are placed at equal steps of that integral (equidistribution).
//!
//! [`lines`] derives h from *marks*: coordinates that must be lines, each with the cell size wanted
//! there. With one mark of size 0.1 at x = 0 and a slope of 0.5, h(x) = 0.1 + 0.5 x.
//! [`lines_for_size_function`] takes any size function.

/// A coordinate that must be a grid line, and the largest cell size allowed at it.
pub(crate) type SizeMark = (f64, f64);

/// [`lines`] rounds a number of cells up unless it exceeds a whole number by no more than this. So
/// 2.2 becomes 2 and 2.3 becomes 3.
///
/// The exact value does not matter, here or in [`CELL_ROUNDING_OFFSET`]. A threshold at a round
/// number would be hit exactly by round dimensions, and rounding noise would then decide the count.
const MAX_CELL_EXCESS: f64 = 0.27;

/// [`lines_for_size_function`] adds this to a number of cells before it rounds down. So 2.3 becomes
/// 2 and 2.4 becomes 3.
const CELL_ROUNDING_OFFSET: f64 = 0.63;

/// The step with which [`lines_for_size_function`] integrates, as a fraction of the local cell size.
const INTEGRATION_STEP: f64 = 0.2;

/// Sorts marks by their coordinate. A mark within `tolerance` of the last one kept is merged into
/// that one, which takes the smaller of their sizes.
pub(crate) fn sort_and_merge_marks(marks: &mut Vec<SizeMark>, tolerance: f64) {
    marks.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    marks.dedup_by(|(next_position, next_size), (kept_position, kept_size)| {
        let coincides = *next_position - *kept_position <= tolerance;
        if coincides {
            *kept_size = kept_size.min(*next_size);
        }
        coincides
    });
}

/// The grid lines from the first of the sorted `marks` to the last, through all of them. There must
/// be at least one mark, and the sizes and `slope` must be positive.
///
/// The cell size grows by `slope` times the distance from a mark. Each cell is then cut into
/// `parts` along the same grading, so that the results on two such grids allow Richardson
/// extrapolation.
pub(crate) fn lines(marks: &[SizeMark], slope: f64, parts: usize) -> Vec<f64> {
    let (positions, mut sizes): (Vec<f64>, Vec<f64>) = marks.iter().copied().unzip();

    // A fine mark also limits the size at its neighbours, on both sides.
    let growth_before = |mark: usize| slope * (positions[mark] - positions[mark - 1]);
    for mark in 1..marks.len() {
        sizes[mark] = sizes[mark].min(sizes[mark - 1] + growth_before(mark));
    }
    for mark in (1..marks.len()).rev() {
        sizes[mark - 1] = sizes[mark - 1].min(sizes[mark] + growth_before(mark));
    }

    let mut lines = vec![positions[0]];
    for mark in 1..marks.len() {
        let start = (positions[mark - 1], sizes[mark - 1]);
        let end = (positions[mark], sizes[mark]);
        lines.extend(lines_between(start, end, slope, parts));
        lines.push(positions[mark]);
    }
    lines
}

/// The lines strictly between two adjacent marks, for `slope` and `parts` as in [`lines`].
fn lines_between(
    (start, start_size): SizeMark,
    (end, end_size): SizeMark,
    slope: f64,
    parts: usize,
) -> impl Iterator<Item = f64> {
    // The size rises linearly from each end to a peak, so the integral of 1/size is a logarithm.
    let length = end - start;
    let to_peak = (0.5 * (length + (end_size - start_size) / slope)).clamp(0.0, length);
    let cells_to_peak = (slope * to_peak / start_size).ln_1p() / slope;
    let cells_after_peak = (slope * (length - to_peak) / end_size).ln_1p() / slope;
    let total_cells = cells_to_peak + cells_after_peak;

    let count = ((total_cells - MAX_CELL_EXCESS).ceil() as usize).max(1) * parts;
    (1..count).map(move |line| {
        let cells = total_cells * line as f64 / count as f64;
        if cells <= cells_to_peak {
            start + start_size * (slope * cells).exp_m1() / slope
        } else {
            end - end_size * (slope * (total_cells - cells)).exp_m1() / slope
        }
    })
}

/// One point of the integral of 1/size.
#[derive(Clone, Copy)]
struct CellCount {
    position: f64,
    /// The number of cells, not rounded, from the start up to `position`.
    cells: f64,
}

/// The lines strictly between `from` and `to`, for cells that are about as large as `size` gives
/// for their place. `size` must be positive. The list is empty if one cell is enough.
pub(crate) fn lines_for_size_function(from: f64, to: f64, size: &impl Fn(f64) -> f64) -> Vec<f64> {
    // Integrate by the midpoint rule, in steps that are small beside a cell.
    let mut position = from;
    let mut cells = 0.0;
    let mut integral = vec![CellCount { position, cells }];
    while position < to {
        let next = (position + INTEGRATION_STEP * size(position)).min(to);
        cells += (next - position) / size(0.5 * (position + next));
        position = next;
        integral.push(CellCount { position, cells });
    }

    // Invert the integral by linear interpolation.
    let count = ((cells + CELL_ROUNDING_OFFSET) as usize).max(1);
    let position_of_line = |line: usize| {
        let target = cells * line as f64 / count as f64;
        let above = integral
            .partition_point(|point| point.cells < target)
            .clamp(1, integral.len() - 1);
        let low = integral[above - 1];
        let high = integral[above];
        low.position
            + (high.position - low.position) * (target - low.cells) / (high.cells - low.cells)
    };
    (1..count).map(position_of_line).collect()
}

/// The index of the line nearest to `x`, or of the higher of two that are equally near. `lines`
/// must be sorted and not empty.
pub(crate) fn nearest(lines: &[f64], x: f64) -> usize {
    let above = lines.partition_point(|&line| line < x).min(lines.len() - 1);
    if above > 0 && x - lines[above - 1] < lines[above] - x {
        above - 1
    } else {
        above
    }
}

/// Sorts intervals, each given as its start and end, and joins those that overlap or are less than
/// `gap` apart.
pub(crate) fn merged(mut spans: Vec<[f64; 2]>, gap: f64) -> Vec<[f64; 2]> {
    spans.sort_by(|[a, _], [b, _]| a.total_cmp(b));
    spans.dedup_by(|[next_start, next_end], [_, kept_end]| {
        let adjoins = *next_start < *kept_end + gap;
        if adjoins {
            *kept_end = kept_end.max(*next_end);
        }
        adjoins
    });
    spans
}
