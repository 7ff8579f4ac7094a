//! Draws a spiral inductor, or searches for the best one.

mod draw;
mod search;

use std::io::{self, Write};

use serde::Serialize;

use super::options::Model;
use super::sweep;
use super::sweep::{Sweep, SweepOptions};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::formats;
use crate::formats::gds;
use crate::layout::FlatLayout;
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::peec::port::Port;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::quantity::show;
use draw::{Dimensions, MAX_TURNS, Pattern};
use search::Search;

/// A search keeps within this size and this width, in heights of the stack.
const USUAL_LIMITS: [f64; 2] = [50.0, 2.0];

/// The outline of a turn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SpiralShape {
    /// Four sides.
    Square,
    /// Eight.
    #[default]
    Octagon,
    /// Sixty-four, on a spiral of Archimedes.
    Round,
}

/// What to draw. Start from the default and change fields. Lengths are in µm.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct SpiralOptions {
    /// The outline of a turn.
    pub shape: SpiralShape,
    /// The conductor. The default is the highest.
    pub layer: Option<String>,
    /// The name of the cell. The default is `spiral`.
    pub cell: Option<String>,
    /// A multiple of a half. A search varies it if it is not given.
    pub turns: Option<f64>,
    /// Of the wire. A search varies it if it is not given.
    pub width: Option<f64>,
    /// Between turns. The default is the metal's thickness, or its least space if that is more.
    pub space: Option<f64>,
    /// Across the outer edges. For a search it is the most allowed.
    pub size: Option<f64>,
    /// Of each lead beyond that. The default is two widths.
    pub lead: Option<f64>,
    /// The inductance in H to search for.
    pub target: Option<f64>,
    /// Where L and Q are taken, in Hz. Without it they are those of R and L alone at 1 MHz.
    pub frequency: Option<f64>,
    /// Whether the inner end is grounded.
    pub single_ended: bool,
}

/// The spiral that was drawn, and what the solver finds for it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SpiralReport {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The name of the cell.
    pub cell: String,
    /// The name of the stack.
    pub stack: String,
    /// The outline of a turn.
    pub shape: SpiralShape,
    /// The conductor of the turns and of the terminal `P1`.
    pub layer: String,
    /// That of the underpass and of `P2`.
    pub underpass: String,
    /// Their number.
    pub turns: f64,
    /// Of the wire.
    pub width_um: f64,
    /// Between turns.
    pub space_um: f64,
    /// Across the outer edges.
    pub size_um: f64,
    /// Where the next three are taken.
    pub frequency_hz: f64,
    /// With the leads.
    pub inductance_h: f64,
    /// The same for resistance.
    pub resistance_ohm: f64,
    /// The reactance over that.
    pub q: f64,
    /// Whether `P2` was grounded.
    pub single_ended: bool,
    /// The pairs of turns and width that a search tried.
    pub candidates: usize,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// A spiral, ready to be written.
pub struct Spiral {
    layout: FlatLayout,
    sweep: Sweep,
    report: SpiralReport,
}

/// Draws a spiral with its underpass, vias and the labels `P1` and `P2`. With a target it searches for the best Q. It keeps
/// the widths, spaces and via sizes of the stack, and knows no other design rule.
///
/// # Errors
///
/// The stack has no such layer, the dimensions break its rules or leave no hole, or no spiral meets the target.
pub fn spiral(stack: &Stack, options: &SpiralOptions, progress: Progress) -> Result<Spiral> {
    let pattern = Pattern::new(stack, options.layer.as_deref(), options.shape, options.lead)?;
    let (cell, [least_width, least_space]) =
        (options.cell.as_deref().unwrap_or("spiral"), pattern.least());
    options.check(&pattern, cell)?;
    let (space, frequency) = (
        options
            .space
            .unwrap_or(least_space.max(pattern.metal.thickness)),
        options.frequency.unwrap_or(1e6),
    );
    let solve = |layout: FlatLayout, accuracy: Accuracy, points: u32| {
        let port = if options.single_ended {
            Port::to_ground("P1")
        } else {
            Port::between("P1", "P2")
        };
        let sweep = SweepOptions {
            model: if options.frequency.is_some() {
                Model::Rlc
            } else {
                Model::Rl
            },
            grounds: options
                .single_ended
                .then(|| "P2".into())
                .into_iter()
                .collect(),
            accuracy,
            ..SweepOptions::new(
                vec![port],
                [0.01]
                    .into_iter()
                    .chain((1..=points).map(|k| f64::from(k) / f64::from(points)))
                    .map(|share| share * frequency)
                    .collect(),
            )
        };
        sweep::solve(
            layout,
            stack,
            &sweep,
            accuracy.refinement(),
            &Stage::new(&|_, _, _| ()),
        )
    };
    let mut warnings = Vec::new();
    let (own, candidates) = match *options {
        SpiralOptions {
            target: Some(target),
            frequency: Some(_),
            ..
        } => {
            let figures = |own: Dimensions, accuracy: Accuracy| {
                let sweep = solve(pattern.draw(own, cell)?, accuracy, 1).ok()?;
                let [slow, fast] = [0, 1].map(|k| &sweep.report().points[k].ports[0]);
                (0.5..2.0)
                    .contains(&(fast.inductance_h / slow.inductance_h))
                    .then_some((fast.inductance_h, fast.q))
            };
            let [largest, widest] = USUAL_LIMITS.map(|heights| heights * stack.height());
            let search = Search {
                pattern: &pattern,
                solve: &figures,
                target,
                space,
                turns: options.turns.map_or([1.0, MAX_TURNS], |turns| [turns; 2]),
                widths: options.width.map_or(
                    [least_width.max(0.05 * widest), widest.max(least_width)],
                    |width| [width; 2],
                ),
                largest: options.size.unwrap_or(largest),
            };
            let found = search.run(&Stage::new(progress)).ok_or_else(|| {
                let (henry, hertz) = (show(target, "H"), show(frequency, "Hz"));
                Error::Input(format!("no spiral of up to {:.0} µm was found with {henry} at {hertz} well below its resonance; change --size, --turns or --width", search.largest))
            })?;
            if options.width.is_none() && found.0.width > 0.99 * search.widths[1] {
                warnings.push(Warning::new(
                    WarningCode::WidestTried,
                    "the best is the widest that was tried; a wider --width may be better".into(),
                ));
            }
            found
        }
        SpiralOptions {
            target: None,
            turns: Some(turns),
            width: Some(width),
            size: Some(size),
            ..
        } => (
            pattern.rounded(Dimensions {
                turns,
                width,
                space,
                size,
            }),
            0,
        ),
        _ => {
            return Err(Error::Input(
                "a spiral needs --turns, --width and --size, or --target and --freq".into(),
            ));
        }
    };
    let Dimensions {
        turns,
        width,
        space,
        size,
    } = own;
    let layout = pattern.draw(own, cell).ok_or_else(|| {
        Error::Input(format!(
            "{turns} turns that are {width} µm wide and {space} µm apart leave too small a hole in {size} µm"
        ))
    })?;
    let sweep = solve(layout.clone(), Accuracy::Normal, 25)?;
    let last = &sweep.report().points[25].ports[0];
    if sweep
        .report()
        .points
        .iter()
        .any(|point| point.ports[0].inductance_h < 0.0)
    {
        warnings.push(Warning::new(
            WarningCode::BeyondResonance,
            format!(
                "the spiral resonates below {}, and is no inductor there",
                show(frequency, "Hz")
            ),
        ));
    }
    let report = SpiralReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: cell.into(),
        stack: stack.name.clone(),
        shape: options.shape,
        layer: pattern.metal.name.clone(),
        underpass: pattern.under.name.clone(),
        turns,
        width_um: width,
        space_um: space,
        size_um: size,
        frequency_hz: frequency,
        inductance_h: last.inductance_h,
        resistance_ohm: last.resistance_ohm,
        q: last.q,
        single_ended: options.single_ended,
        candidates,
        warnings: [warnings, sweep.report().warnings.clone()].concat(),
    };
    Ok(Spiral {
        layout,
        sweep,
        report,
    })
}

impl SpiralOptions {
    fn check(&self, pattern: &Pattern, cell: &str) -> Result<()> {
        let ([width, space], layer) = (pattern.least(), &pattern.metal.name);
        let lengths = [self.width, self.space, self.size, self.lead]
            .into_iter()
            .flatten();
        let cause = if self.turns.is_some_and(|turns| {
            !(1.0..=MAX_TURNS).contains(&turns) || (2.0 * turns).fract() != 0.0
        }) {
            format!("the turns must be a multiple of 0.5, from 1 to {MAX_TURNS}")
        } else if lengths
            .into_iter()
            .any(|length| !(length > 0.0 && length <= 5e5))
        {
            "each length of a spiral must be above 0 and at most 500 mm".into()
        } else if self.width.is_some_and(|own| own < width - 1e-9) {
            format!("on {layer}, with its via and underpass, the width must be at least {width} µm")
        } else if self.space.is_some_and(|own| own < space - 1e-9) {
            format!("on {layer}, the space must be at least {space} µm")
        } else if cell.is_empty() || cell.len() > 255 || !cell.chars().all(|c| c.is_ascii_graphic())
        {
            "the name of a cell has 1 to 255 characters of ASCII, and no space".into()
        } else {
            return Ok(());
        };
        Err(Error::Input(cause))
    }
}

impl Spiral {
    /// The dimensions, and L, R and Q.
    pub fn report(&self) -> &SpiralReport {
        &self.report
    }

    /// Writes the layout as GDSII.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_gds(&self, out: impl Write) -> io::Result<()> {
        gds::write(out, &self.layout)
    }

    /// Writes the [`SpiralReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Writes the page of its sweep up to the frequency.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let (mut page, own) = (self.sweep.page(), &self.report);
        page.facts.clear();
        page.fact(
            format!("L at {}", show(own.frequency_hz, "Hz")),
            show(own.inductance_h, "H"),
        );
        page.fact("Q", format!("{:.2}", own.q));
        page.fact("Turns", own.turns);
        for (name, length) in [
            ("Width", own.width_um),
            ("Space", own.space_um),
            ("Size", own.size_um),
        ] {
            page.fact(name, format!("{length} µm"));
        }
        page.write(out)
    }
}
