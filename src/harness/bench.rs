//! Times the kernel fill on the mesh of a layout, for `benches/fill.rs`.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;

use crate::commands::pipeline::{CutMesh, Hierarchy, Pipeline, deck};
use crate::parasitics::inductance::bars;
use crate::parasitics::inductance::matrix::Bars;
use crate::parasitics::kernel;
use crate::support::progress::Stage;
use crate::{Error, Layout, Options, Result, Stack};

/// Pairs a second of each way to fill.
pub struct Rates {
    /// The bars in the mesh.
    pub bars: usize,
    /// The pairs of parallel bars, each counted once.
    pub pairs: usize,
    /// One call of the kernel for each pair.
    pub scalar: f64,
    /// Batches in the widest vectors of this processor.
    pub vector: f64,
    /// Batches, summed into the matrix of the branches as an extraction does it.
    pub matrix: f64,
}

/// Fills the dense matrix of the first `inductors` branches of a layout, and keeps the best of five runs.
pub fn fill(layout: &Layout, stack: &Stack, inductors: usize, threads: usize) -> Result<Rates> {
    let stage = Stage::new(&|_, _, _| ());
    let options = Options::default();
    let mut pipeline = Pipeline::new(stack, &stage);
    let flat = pipeline.read(layout, Hierarchy::default())?;
    let nets = pipeline.trace(flat, &[], &[])?;
    let mesh = pipeline.mesh(&nets, options.mesh_settings())?;
    let all_nets = vec![true; nets.nets.len()];
    let CutMesh { mesh, sectioning } =
        pipeline.cut(mesh, deck::ladders_up_to(options.frequency), &all_nets);
    let paths = (0..sectioning.sections.len() as u32)
        .map(|branch| bars::of_section(&mesh, &sectioning, branch, stack));
    let bars = Bars::new(
        &paths
            .filter(|path| !path.is_empty())
            .take(inductors)
            .collect::<Vec<_>>(),
        mesh.unit,
    );
    let pairs: usize = bars
        .families
        .iter()
        .map(|family| family.blocks.len() * (family.blocks.len() + 1) / 2)
        .sum();

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Input(error.to_string()))?;
    let rate = |work: &(dyn Fn() + Sync)| {
        let once = |_| {
            let start = Instant::now();
            pool.install(work);
            pairs as f64 / start.elapsed().as_secs_f64()
        };
        (0..5).map(once).fold(0.0, f64::max)
    };
    let rows = |row: fn(&kernel::Block, &kernel::Blocks, usize, &mut [f64])| {
        rate(&|| {
            for blocks in bars.families.iter().map(|family| &family.blocks) {
                (0..blocks.len())
                    .into_par_iter()
                    .with_max_len(64)
                    .for_each_init(Vec::new, |out, first| {
                        out.resize(blocks.len() - first, 0.0);
                        row(&blocks.get(first), blocks, first, out);
                        black_box(&out);
                    });
            }
        })
    };
    let scalar = rows(|a, blocks, first, out| {
        out.iter_mut()
            .zip(first..)
            .for_each(|(value, k)| *value = kernel::parallel(a, &blocks.get(k)))
    });
    let matrix = rate(&|| drop(black_box(bars.inductances(None, &stage))));
    Ok(Rates {
        bars: bars.len(),
        pairs,
        scalar,
        vector: rows(kernel::parallel_batch),
        matrix,
    })
}
