//! The speed of the kernel fill: `cargo bench --features bench -- [LAYOUT TECH [INDUCTORS]]`.

use rlck::{Layout, Stack};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let argument =
        |k: usize, default: &'static str| arguments.get(k).map_or(default, String::as_str);
    let layout = Layout::read(argument(0, "testdata/layouts/power_grid.gds"), None)?;
    let (stack, inductors) = (
        Stack::load(argument(1, "testdata/uniform.json"))?,
        argument(2, "5000").parse()?,
    );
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
        let [scalar, vector, matrix] =
            [rates.scalar, rates.vector, rates.matrix].map(|rate| rate / 1e6);
        println!(
            "{threads:7}  {scalar:6.1}  {vector:6.1}  {:5.1}  {matrix:15.1}",
            vector / scalar
        );
    }
    Ok(())
}
