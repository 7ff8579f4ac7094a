//! Times the *fill* of an inductance matrix on the mesh of a layout, for `benches/fill.rs`.
//!
//! The fill evaluates the partial mutual inductance, the *kernel*, of every pair of parallel bars.
//! It is timed in three forms: pair by pair, in SIMD batches, and with the batches summed into the
//! matrix of the branches. Comparing them shows what vectorisation gains and what the summing
//! costs.
//!
//! A *bar* is a straight block of metal with uniform current, which the kernel takes as a `Block`.
//! A *branch* is an inductor of the circuit, made of one *section* of a wire with all its bars. A
//! *family* is a set of bars that are parallel to each other.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;

use crate::commands::pipeline::{CutMesh, Hierarchy, Pipeline, deck};
use crate::parasitics::inductance::bars;
use crate::parasitics::inductance::matrix::Bars;
use crate::parasitics::kernel;
use crate::support::progress::Stage;
use crate::{Error, Layout, Options, Result, Stack};

/// Each form of the fill runs this often, and the fastest run counts.
const REPETITIONS: usize = 5;

/// The most rows of the matrix that one parallel task evaluates.
const MAX_ROWS_PER_TASK: usize = 64;

/// The size of a fill, and the speed of each of its forms in pairs of bars a second.
pub struct Rates {
    /// The number of bars in the branches that were filled.
    pub bars: usize,
    /// The number of pairs of parallel bars. Each counts once, and so does each bar with itself.
    pub pairs: usize,
    /// The speed with one call of the kernel for each pair.
    pub scalar: f64,
    /// The speed with batches in the widest SIMD vectors of this processor.
    pub vector: f64,
    /// The speed with batches that are summed into the matrix of the branches, as in an extraction.
    pub matrix: f64,
}

/// Evaluates part of one row of the matrix: the kernel of a bar with each bar of a list, from an
/// index on, into a slice.
type RowKernel = fn(&kernel::Block, &kernel::Blocks, usize, &mut [f64]);

/// Times the fill of the dense inductance matrix of the first `inductors` branches of a layout, on
/// `threads` threads. Each rate is the best of five runs.
pub fn fill(layout: &Layout, stack: &Stack, inductors: usize, threads: usize) -> Result<Rates> {
    // Progress is not reported.
    let stage = Stage::new(&|_, _, _| ());
    let bars = first_bars(layout, stack, inductors, &stage)?;
    let pairs: usize = bars
        .families
        .iter()
        .map(|family| family.blocks.len() * (family.blocks.len() + 1) / 2)
        .sum();

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Input(error.to_string()))?;
    let best_rate = |work: &(dyn Fn() + Sync)| {
        let mut best: f64 = 0.0;
        for _ in 0..REPETITIONS {
            let start = Instant::now();
            pool.install(work);
            best = best.max(pairs as f64 / start.elapsed().as_secs_f64());
        }
        best
    };

    let scalar = best_rate(&|| evaluate_rows(&bars, scalar_row));
    // `None` sets no limit on the distance over which bars are coupled.
    let matrix = best_rate(&|| drop(black_box(bars.inductances(None, &stage))));
    let vector = best_rate(&|| evaluate_rows(&bars, kernel::parallel_batch));
    Ok(Rates {
        bars: bars.len(),
        pairs,
        scalar,
        vector,
        matrix,
    })
}

/// Meshes a layout with the default options, and returns the bars of the first `inductors` branches
/// that have any.
fn first_bars(layout: &Layout, stack: &Stack, inductors: usize, stage: &Stage) -> Result<Bars> {
    let options = Options::default();
    let mut pipeline = Pipeline::new(stack, stage);
    let flat = pipeline.read(layout, Hierarchy::default())?;
    // No terminals are asked for beyond those that the layout gives.
    let nets = pipeline.trace(flat, &[], &[])?;
    let mesh = pipeline.mesh(&nets, options.mesh_settings())?;
    let all_nets = vec![true; nets.nets.len()];
    // Each wire is cut into as many sections as it needs at the default frequency.
    let CutMesh { mesh, sectioning } =
        pipeline.cut(mesh, deck::pi_sections_up_to(options.frequency), &all_nets);

    let bars_by_branch: Vec<_> = (0..sectioning.sections.len() as u32)
        .map(|branch| bars::of_section(&mesh, &sectioning, branch, stack))
        .filter(|branch_bars| !branch_bars.is_empty())
        .take(inductors)
        .collect();
    Ok(Bars::new(&bars_by_branch, mesh.unit))
}

/// Evaluates the upper triangle of each family of parallel bars, and throws the values away.
fn evaluate_rows(bars: &Bars, row_kernel: RowKernel) {
    for family in &bars.families {
        let blocks = &family.blocks;
        (0..blocks.len())
            .into_par_iter()
            .with_max_len(MAX_ROWS_PER_TASK)
            .for_each_init(Vec::new, |values, row| {
                values.resize(blocks.len() - row, 0.0);
                row_kernel(&blocks.get(row), blocks, row, values);
                black_box(&values);
            });
    }
}

/// The [`RowKernel`] that calls the kernel once for each pair.
fn scalar_row(block: &kernel::Block, others: &kernel::Blocks, first: usize, values: &mut [f64]) {
    for (value, other) in values.iter_mut().zip(first..) {
        *value = kernel::parallel(block, &others.get(other));
    }
}
