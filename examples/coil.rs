//! Extracts a spiral inductor through the library, and prints its SPICE subcircuit.
//!
//! Run it from the root of the repository with `cargo run --example coil`.

use rlck::{Layout, Model, Options, Stack};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let layout = Layout::read("testdata/layouts/octagon_spiral.gds", None)?;
    let stack = Stack::load("testdata/uniform.json")?;

    // Resistance and inductance without capacitance, for signals up to 1 MHz.
    let mut options = Options::default();
    options.model = Model::Rl;
    options.frequency = 1e6;
    let extraction = rlck::extract(&layout, &stack, &options)?;

    // Each path joins two terminals. The star makes its line a comment in SPICE.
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
