//! Extracts a coil through the library: `cargo run --example coil`.

use rlck::{Layout, Model, Options, Stack};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let layout = Layout::read("testdata/layouts/octagon_spiral.gds", None)?;
    let stack = Stack::load("testdata/uniform.json")?;
    let mut options = Options::default();
    options.model = Model::Rl;
    options.frequency = 1e6;
    let extraction = rlck::extract(&layout, &stack, &options)?;

    for path in &extraction.report().paths {
        let nanohenry = 1e9 * path.inductance_h.unwrap_or(0.0);
        println!(
            "* {} to {}: {:.3} ohm, {nanohenry:.3} nH",
            path.from, path.to, path.resistance_ohm
        );
    }
    extraction.write_spice(std::io::stdout())?;
    Ok(())
}
