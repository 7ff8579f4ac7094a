//! Computes the partial inductance matrix of branches from the pairs of their bars.
//!
//! An *inductor* is a branch whose current runs through some straight bars. If bar a carries the
//! signed fraction wₐ of its inductor's current, the entry for inductors i and j is
//!
//! ```text
//! L(i, j) = Σ Σ wₐ w_b M(a, b),   over the bars a of i and b of j,
//! ```
//!
//! where M is the partial mutual inductance of two bars. The bars are sorted into *families* that
//! are parallel. Pairs within a family go to the kernel for parallel bars, in vectorised batches.
//! Orthogonal families are skipped, and all other pairs go to the kernel for bars at an angle.
//!
//! A *window* is a distance beyond which bars are not coupled. With one, the neighbours of each bar
//! come from an R-tree, and [`shift`] corrects M so that the matrix stays positive definite.
//!
//! A *bar* is a straight rectangular conductor with uniform current. A *return* is a parallel bar
//! of another net, which can carry the current back.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::RTree;

use super::bars::Bar;
use super::families::{self, Family, Member};
use super::sparse_row::SparseRow;
use crate::geometry::{Point, RTreeEntry};
use crate::parasitics::kernel::angled::{self, AngledBar, Effort};
use crate::parasitics::kernel::{self, Block, Blocks, shift};
use crate::support::progress::Stage;

/// The most bars in one parallel task. A fixed number keeps the order of the sums, and so the
/// result, independent of the number of threads.
const BARS_PER_TASK: usize = 32;

/// The number of pairs in a window is estimated from at most this many bars.
const MAX_SAMPLED_BARS: usize = 300;

/// A bar is long if its length exceeds this many times the larger side of its cross-section. Two
/// long bars at an angle are always integrated with full effort.
const MIN_LONG_ASPECT: f64 = 3.0;

/// A return counts if it lies within this fraction of the window. The window makes the loop
/// inductance too low, and the more so the further away the return is.
const MAX_RETURN_DISTANCE_IN_WINDOWS: f64 = 0.5;

/// A net lacks a return only if more than this many windows of its length have none.
const MIN_UNRETURNED_LENGTH_IN_WINDOWS: f64 = 2.0;

/// One entry of the partial inductance matrix.
pub(crate) struct MatrixEntry {
    /// The branches of its row and its column, which are the same for a self inductance.
    pub branches: [u32; 2],
    /// The value in H.
    pub inductance: f64,
}

/// The bars of a set of inductors, arranged for computing their partial inductances.
pub(crate) struct Bars {
    /// The bars, grouped by their direction.
    pub families: Vec<Family>,
    /// The same bars in the order of their inductors.
    bars: Vec<FiledBar>,
    inductors: Vec<InductorBars>,
    /// The boxes of `bars`, which are indexed on first use.
    tree: OnceLock<RTree<RTreeEntry>>,
}

/// A bar, and where it is stored among the families.
struct FiledBar {
    bar: Bar,
    family: u32,
    /// Its position within the family.
    position: u32,
}

/// The bars that carry the current of one branch.
struct InductorBars {
    branch: u32,
    /// A range of [`Bars::bars`].
    bars: Range<usize>,
}

/// Some of the bars of one inductor, whose terms in its row of the matrix are summed together.
struct RowTask {
    inductor: u32,
    /// A range of [`Bars::bars`].
    bars: Range<usize>,
}

/// The sums that one [`RowTask`] contributes to its row.
struct PartialRow {
    inductor: u32,
    /// Other inductors, each with a value in H.
    sums: Vec<(u32, f64)>,
}

/// The buffers that a thread reuses from one task to the next.
struct RowWorkspace {
    row: SparseRow,
    /// The mutual inductances of a batch of bars.
    mutuals: Vec<f64>,
    /// The parallel bars within the window of one bar.
    batch: Blocks,
}

impl Bars {
    /// Makes one inductor of each of `paths`, which are the bars of one branch each. `unit` is the
    /// step in µm of the grid that the bars' ends were rounded to.
    pub fn new(paths: &[impl AsRef<[Bar]>], unit: f64) -> Self {
        let all_bars: Vec<&Bar> = paths.iter().flat_map(AsRef::as_ref).collect();
        let (mut families, family_of_bar) = families::classify(&all_bars, unit);

        let mut bars = Vec::new();
        let mut inductors = Vec::new();
        for (inductor, path) in paths.iter().map(AsRef::as_ref).enumerate() {
            inductors.push(InductorBars {
                // An inductor without bars yields no `MatrixEntry`, so its 0 is never reported.
                branch: path.first().map_or(0, |bar| bar.branch),
                bars: bars.len()..bars.len() + path.len(),
            });
            for bar in path {
                let family = family_of_bar[bars.len()];
                let position = families[family].push(bar, inductor as u32);
                bars.push(FiledBar {
                    bar: *bar,
                    family: family as u32,
                    position,
                });
            }
        }

        Self {
            families,
            bars,
            inductors,
            tree: OnceLock::new(),
        }
    }

    /// The number of bars in all inductors together.
    pub fn len(&self) -> usize {
        self.bars.len()
    }

    /// About how many pairs of bars that are not orthogonal lie within a `window`, in µm, of each
    /// other. The estimate comes from evenly spaced samples.
    pub fn estimate_pairs(&self, window: f64) -> f64 {
        let stride = self.len() / MAX_SAMPLED_BARS + 1;
        let count_partners = |filed: &FiledBar| {
            self.near(filed, window)
                .filter(|other| self.rotation(filed.family, other.family).is_some())
                .count()
        };
        let sampled: usize = self.bars.iter().step_by(stride).map(count_partners).sum();
        // Each pair is seen from both its bars.
        0.5 * (stride * sampled) as f64
    }

    /// For each net, whether a `window`, in µm, cuts it off from its return. That is so if most of
    /// its length, and more than two windows of it, has no other net alongside within half a
    /// window. `net_of` gives the net of a branch.
    pub fn nets_without_return(
        &self,
        window: f64,
        net_of: impl Fn(u32) -> usize + Sync,
        net_count: usize,
    ) -> Vec<bool> {
        let reach = MAX_RETURN_DISTANCE_IN_WINDOWS * window;
        let has_return: Vec<bool> = self
            .bars
            .par_iter()
            .map(|filed| self.has_other_net_alongside(filed, reach, &net_of))
            .collect();

        let mut length_with_return = vec![0.0; net_count];
        let mut length_without_return = vec![0.0; net_count];
        for (FiledBar { bar, .. }, has_return) in self.bars.iter().zip(has_return) {
            if has_return {
                length_with_return[net_of(bar.branch)] += bar.length();
            } else {
                length_without_return[net_of(bar.branch)] += bar.length();
            }
        }

        let min_length = MIN_UNRETURNED_LENGTH_IN_WINDOWS * window;
        length_without_return
            .into_iter()
            .zip(length_with_return)
            .map(|(without, with)| without > with && without > min_length)
            .collect()
    }

    /// The nonzero entries on and above the diagonal of the matrix, row by row. With a `window`, in
    /// µm, bars that are further apart are not coupled. `stage` advances by one for each bar.
    pub fn inductances(&self, window: Option<f64>, stage: &Stage) -> Vec<MatrixEntry> {
        let new_workspace = || RowWorkspace {
            row: SparseRow::new(self.inductors.len()),
            mutuals: Vec::new(),
            batch: Blocks::default(),
        };
        let partial_rows: Vec<PartialRow> = self
            .row_tasks()
            .par_iter()
            .map_init(new_workspace, |workspace, task| {
                let partial_row = self.run_task(task, window, workspace);
                stage.advance(task.bars.len());
                partial_row
            })
            .collect();

        let branch_of = |inductor: u32| self.inductors[inductor as usize].branch;
        let mut entries = Vec::new();
        let mut row = SparseRow::new(self.inductors.len());
        for parts in partial_rows.chunk_by(|a, b| a.inductor == b.inductor) {
            for &(other, value) in parts.iter().flat_map(|part| &part.sums) {
                row.add(other, value);
            }
            let branch = branch_of(parts[0].inductor);
            entries.extend(
                row.take()
                    .into_iter()
                    .map(|(other, inductance)| MatrixEntry {
                        branches: [branch, branch_of(other)],
                        inductance,
                    }),
            );
        }
        entries
    }

    /// Appends to `sums` the entries, in H, between one inductor and a range of `others`, without a
    /// window. Short bars at an angle are integrated with rough effort. `scratch` is a buffer that
    /// the caller keeps to save allocations. Inductors are numbered as the paths that `new` was
    /// given.
    pub fn append_row(
        &self,
        inductor: usize,
        others: Range<usize>,
        sums: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) {
        let first = sums.len();
        sums.resize(first + others.len(), 0.0);
        for filed in &self.bars[self.inductors[inductor].bars.clone()] {
            let inductors = others.start as u32..others.end as u32;
            let add =
                |other: u32, value: f64| sums[first + (other as usize - others.start)] += value;
            self.add_all_pairs(filed, inductors, Effort::Rough, scratch, add);
        }
    }

    /// The bars whose boxes in plan come within `reach`, in µm, of a bar's box. The bar itself is
    /// among them.
    fn near(&self, filed: &FiledBar, reach: f64) -> impl Iterator<Item = &FiledBar> {
        let tree = self.tree.get_or_init(|| {
            let bars = self.bars.iter().enumerate();
            let boxes = bars.map(|(index, filed)| filed.bar.bounds().rtree_entry(index));
            RTree::bulk_load(boxes.collect())
        });
        tree.locate_in_envelope_intersecting(filed.bar.bounds().grown(reach).envelope())
            .map(|entry| &self.bars[entry.data as usize])
    }

    /// The centre and size of a bar in the frame of its family.
    fn block(&self, filed: &FiledBar) -> Block {
        let family = &self.families[filed.family as usize];
        family.blocks.get(filed.position as usize)
    }

    /// The inductor of a bar, and the signed fraction of that inductor's current in it.
    fn member(&self, filed: &FiledBar) -> Member {
        self.families[filed.family as usize].members[filed.position as usize]
    }

    /// The cosine and sine of the angle from one family to another, or `None` if they are
    /// orthogonal.
    fn rotation(&self, from: u32, to: u32) -> Option<Point> {
        if from == to {
            return Some(Point::X);
        }
        self.families[from as usize].rotation_to(&self.families[to as usize])
    }

    /// Whether parallel bars of other nets, within `reach` µm, run beside a bar for a total of more
    /// than half its length.
    fn has_other_net_alongside(
        &self,
        filed: &FiledBar,
        reach: f64,
        net_of: impl Fn(u32) -> usize,
    ) -> bool {
        let net = net_of(filed.bar.branch);
        let a = self.block(filed);

        let mut length_alongside = 0.0;
        for other in self.near(filed, reach) {
            if other.family != filed.family || net_of(other.bar.branch) == net {
                continue;
            }
            let b = self.block(other);
            if shift::parallel_in_reach(&a, &b, reach) {
                let overlap = 0.5 * (a.size[0] + b.size[0]) - (a.centre[0] - b.centre[0]).abs();
                length_alongside += overlap.clamp(0.0, b.size[0]);
            }
            if length_alongside > 0.5 * a.size[0] {
                return true;
            }
        }
        false
    }

    /// The bars of all inductors in order, in tasks of at most [`BARS_PER_TASK`].
    fn row_tasks(&self) -> Vec<RowTask> {
        let mut tasks = Vec::new();
        for (InductorBars { bars, .. }, inductor) in self.inductors.iter().zip(0..) {
            for first in bars.clone().step_by(BARS_PER_TASK) {
                tasks.push(RowTask {
                    inductor,
                    bars: first..bars.end.min(first + BARS_PER_TASK),
                });
            }
        }
        tasks
    }

    /// Sums the terms between the bars of a task and those of its inductor and all later ones.
    fn run_task(
        &self,
        task: &RowTask,
        window: Option<f64>,
        workspace: &mut RowWorkspace,
    ) -> PartialRow {
        for filed in &self.bars[task.bars.clone()] {
            if let Some(window) = window {
                self.add_pairs_in_window(filed, window, workspace);
            } else {
                let RowWorkspace { row, mutuals, .. } = workspace;
                let add = |other, value| row.add(other, value);
                self.add_all_pairs(filed, task.inductor..u32::MAX, Effort::Full, mutuals, add);
            }
        }
        PartialRow {
            inductor: task.inductor,
            sums: workspace.row.take(),
        }
    }

    /// Pairs one bar with each bar of a range of `inductors` that is not orthogonal to it, and
    /// calls `add` with the other bar's inductor and the term in H.
    ///
    /// `short_bar_effort` applies to a pair at an angle unless both bars are long. `mutuals` is a
    /// buffer.
    fn add_all_pairs(
        &self,
        filed: &FiledBar,
        inductors: Range<u32>,
        short_bar_effort: Effort,
        mutuals: &mut Vec<f64>,
        mut add: impl FnMut(u32, f64),
    ) {
        let a = self.block(filed);
        let weight = self.member(filed).weight;

        for (family, index) in self.families.iter().zip(0..) {
            let Some(rotation) = self.rotation(filed.family, index) else {
                continue;
            };
            let members = &family.members;
            // The members are in the order of their inductors.
            let first = members.partition_point(|member| member.inductor < inductors.start);
            let end = members.partition_point(|member| member.inductor < inductors.end);

            mutuals.resize(end - first, 0.0);
            if index == filed.family {
                kernel::parallel_batch(&a, &family.blocks, first, mutuals);
            } else {
                for (offset, mutual) in mutuals.iter_mut().enumerate() {
                    let b = family.blocks.get(first + offset);
                    let effort = if is_long(&a) && is_long(&b) {
                        Effort::Full
                    } else {
                        short_bar_effort
                    };
                    *mutual = angled::mutual(a.size, &seen_from(&a, &b, rotation), effort);
                }
            }

            for (other, mutual) in members[first..].iter().zip(mutuals.iter()) {
                add(other.inductor, weight * other.weight * mutual);
            }
        }
    }

    /// Adds to the workspace's row the terms between one bar and the bars within `window` µm of it
    /// that belong to its inductor or a later one.
    fn add_pairs_in_window(&self, filed: &FiledBar, window: f64, workspace: &mut RowWorkspace) {
        let RowWorkspace {
            row,
            mutuals,
            batch,
        } = workspace;
        let a = self.block(filed);
        let Member { inductor, weight } = self.member(filed);

        // Bars at an angle are done at once, and parallel ones are gathered into a batch.
        batch.clear();
        let mut batch_members = Vec::new();
        for neighbour in self.near(filed, window) {
            let other = self.member(neighbour);
            // That pair belongs to the earlier inductor's row.
            if other.inductor < inductor {
                continue;
            }
            let Some(rotation) = self.rotation(filed.family, neighbour.family) else {
                continue;
            };

            let b = self.block(neighbour);
            if neighbour.family != filed.family {
                let b = seen_from(&a, &b, rotation);
                if shift::angled_in_reach(a.size, &b, window) {
                    let mutual = angled::mutual(a.size, &b, Effort::Full);
                    let shifted = shift::angled(mutual, a.size, &b, window);
                    row.add(other.inductor, weight * other.weight * shifted);
                }
            } else if shift::parallel_in_reach(&a, &b, window) {
                batch.push(b);
                batch_members.push(other);
            }
        }

        mutuals.resize(batch.len(), 0.0);
        kernel::parallel_batch(&a, batch, 0, mutuals);
        for (index, other) in batch_members.into_iter().enumerate() {
            let shifted = shift::parallel(mutuals[index], &a, &batch.get(index), window);
            row.add(other.inductor, weight * other.weight * shifted);
        }
    }
}

/// Whether a bar is several times as long as it is wide or thick.
fn is_long(block: &Block) -> bool {
    let [length, width, thickness] = block.size;
    length > MIN_LONG_ASPECT * width.max(thickness)
}

/// Bar `b` in a frame that has bar `a` at its origin and along its first axis. Each is given in the
/// frame of its family, and `rotation` is the cosine and sine from `a`'s family to `b`'s.
fn seen_from(a: &Block, b: &Block, rotation: Point) -> AngledBar {
    let centre = Point::new(b.centre[0], b.centre[1]).out_of_frame(rotation);
    AngledBar {
        centre: [
            centre.x - a.centre[0],
            centre.y - a.centre[1],
            b.centre[2] - a.centre[2],
        ],
        size: b.size,
        direction: rotation.into(),
    }
}
