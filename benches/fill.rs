//! Measures how fast rlck fills an inductance matrix, on one thread and on two.
//!
//! ```text
//! cargo bench --features bench -- [LAYOUT STACK [INDUCTORS]]
//! ```
//!
//! It meshes the layout, takes the first `INDUCTORS` branches, and evaluates the partial inductance
//! of every pair of their parallel bars. The table gives millions of pairs a second: one pair at a
//! time ("scalar"), in SIMD batches ("vector"), and with the batches summed into the matrix of the
//! branches.

use rlck::{Layout, Stack};

const DEFAULT_LAYOUT: &str = "testdata/layouts/power_grid.gds";
const DEFAULT_STACK: &str = "testdata/uniform.json";
const DEFAULT_INDUCTORS: &str = "5000";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Cargo passes `--bench` to every benchmark.
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let argument =
        |index: usize, default: &'static str| arguments.get(index).map_or(default, String::as_str);
    let layout = Layout::read(argument(0, DEFAULT_LAYOUT), None)?;
    let stack = Stack::load(argument(1, DEFAULT_STACK))?;
    let inductors = argument(2, DEFAULT_INDUCTORS).parse()?;

    for threads in [1, 2] {
        let rates = rlck::bench::fill(&layout, &stack, inductors, threads)?;
        if threads == 1 {
            println!(
                "{}: {} bars, {} parallel pairs; millions of pairs a second",
                layout.top_cell(),
                rates.bars,
                rates.pairs
            );
            println!("threads  scalar  vector  ratio  into the matrix");
        }

        let scalar = rates.scalar / 1e6;
        let vector = rates.vector / 1e6;
        let matrix = rates.matrix / 1e6;
        let ratio = vector / scalar;
        println!("{threads:7}  {scalar:6.1}  {vector:6.1}  {ratio:5.1}  {matrix:15.1}");
    }
    Ok(())
}
