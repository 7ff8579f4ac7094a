//! Grid lines that crowd where a field is singular and spread away from there.

/// A coordinate that must be a grid line, and the largest cell allowed beside it.
pub(crate) type SizeMark = (f64, f64);

/// Sorts marks, and merges those closer than `tolerance`.
pub(crate) fn tidy(marks: &mut Vec<SizeMark>, tolerance: f64) {
    marks.sort_by(|a, b| a.0.total_cmp(&b.0));
    marks.dedup_by(|next, kept| {
        let same = next.0 - kept.0 <= tolerance;
        if same {
            kept.1 = kept.1.min(next.1);
        }
        same
    });
}

/// Lines through sorted `marks`, with cells that grow by `slope` times their distance from a mark. Each cell is then
/// cut into `parts` along the same grading, so that two results can be extrapolated.
pub(crate) fn lines(marks: &[SizeMark], slope: f64, parts: usize) -> Vec<f64> {
    let mut sizes: Vec<f64> = marks.iter().map(|mark| mark.1).collect();
    for k in 1..marks.len() {
        sizes[k] = sizes[k].min(sizes[k - 1] + slope * (marks[k].0 - marks[k - 1].0));
    }
    for k in (1..marks.len()).rev() {
        sizes[k - 1] = sizes[k - 1].min(sizes[k] + slope * (marks[k].0 - marks[k - 1].0));
    }
    let mut result = vec![marks[0].0];
    for k in 1..marks.len() {
        let (from, to, a, b) = (marks[k - 1].0, marks[k].0, sizes[k - 1], sizes[k]);
        // The size rises from each end to a ridge; the integral of its reciprocal counts cells.
        let ridge = (0.5 * (to - from + (b - a) / slope)).clamp(0.0, to - from);
        let rising = (slope * ridge / a).ln_1p() / slope;
        let total = rising + (slope * (to - from - ridge) / b).ln_1p() / slope;
        let count = ((total - 0.27).ceil() as usize).max(1) * parts;
        result.extend(
            (1..count).map(|step| match total * step as f64 / count as f64 {
                cells if cells <= rising => from + a * (slope * cells).exp_m1() / slope,
                cells => to - b * (slope * (total - cells)).exp_m1() / slope,
            }),
        );
        result.push(to);
    }
    result
}

/// The lines strictly between two places, for cells that are about as large as `size` says where they lie.
pub(crate) fn sized(from: f64, to: f64, size: &impl Fn(f64) -> f64) -> Vec<f64> {
    // The number of cells up to each of many places, in steps that are small beside a cell.
    let mut counts = vec![(0.0, from)];
    let (mut cells, mut x) = (0.0, from);
    while x < to {
        let next = (x + 0.2 * size(x)).min(to);
        cells += (next - x) / size(0.5 * (x + next));
        x = next;
        counts.push((cells, x));
    }
    let count = ((cells + 0.63) as usize).max(1);
    let line = |k: usize| {
        let wanted = cells * k as f64 / count as f64;
        let above = counts
            .partition_point(|entry| entry.0 < wanted)
            .clamp(1, counts.len() - 1);
        let [(low_count, low), (high_count, high)] = [counts[above - 1], counts[above]];
        low + (high - low) * (wanted - low_count) / (high_count - low_count)
    };
    (1..count).map(line).collect()
}

/// The index of the line nearest to `x`.
pub(crate) fn nearest(lines: &[f64], x: f64) -> usize {
    let above = lines.partition_point(|&line| line < x).min(lines.len() - 1);
    if above > 0 && x - lines[above - 1] < lines[above] - x {
        above - 1
    } else {
        above
    }
}

/// Intervals in order, with those joined that are less than `gap` apart.
pub(crate) fn merged(mut spans: Vec<[f64; 2]>, gap: f64) -> Vec<[f64; 2]> {
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    spans.dedup_by(|next, kept| {
        let adjoins = next[0] < kept[1] + gap;
        if adjoins {
            kept[1] = kept[1].max(next[1]);
        }
        adjoins
    });
    spans
}
