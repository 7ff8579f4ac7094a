//! The impedance of a coil's leads: by Shima's formula, or from the layout of the fixture.

use std::f64::consts::TAU;

use faer::c64;

use super::report::LeadFigures;
use crate::commands::options::Model;
use crate::commands::options::Options;
use crate::commands::pipeline::{Hierarchy, Pipeline};
use crate::commands::sweep::SweepPoint;
use crate::commands::sweep::{SweepOptions, sweep_with_progress};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::Layout;
use crate::nets::Pin;
use crate::parasitics::kernel::estimates::shima_leads;
use crate::parasitics::peec::port::Port;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::quantity::show;

/// Leads that add or take more than this share of a coil's inductance by their coupling to it get a warning.
const NEGLIGIBLE_COUPLING: f64 = 0.02;

/// Two straight leads in one line, which do not couple to the coil. Lengths are in µm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StraightLeads {
    /// That at the coil's first port, and the other.
    pub lengths: [f64; 2],
    /// Between them.
    pub gap: f64,
    /// Their width and thickness.
    pub section: [f64; 2],
    /// Of both together, in Ω.
    pub resistance: Option<f64>,
}

/// The layout that was measured.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fixture {
    /// With the coil or without.
    pub layout: Layout,
    /// Its process.
    pub stack: Stack,
    /// The terminals of each lead. The first two run from a pad to an end of the coil. Any further one is part of the
    /// return, from the side of the second pad. Without leads, the layout only gives the length.
    pub leads: Vec<[String; 2]>,
    /// Terminals in addition to the layout's labels.
    pub pins: Vec<Pin>,
}

pub(super) struct Subtracted {
    pub figures: LeadFigures,
    /// By frequency: what lies at either end of the coil.
    pub impedances: Vec<[c64; 2]>,
}

impl StraightLeads {
    /// Leads of unknown resistance.
    pub fn new(lengths: [f64; 2], gap: f64, section: [f64; 2]) -> Self {
        Self {
            lengths,
            gap,
            section,
            resistance: None,
        }
    }

    pub(super) fn solve(
        &self,
        frequencies: &[f64],
        warnings: &mut Vec<Warning>,
    ) -> Result<Subtracted> {
        let Self {
            lengths,
            gap,
            section: [width, thickness],
            resistance,
        } = *self;
        if lengths
            .iter()
            .any(|&length| !(2.0 * (width + thickness)..1e9).contains(&length))
            || !(gap > 0.0 && width.min(thickness) > 0.0)
        {
            return Err(Error::Input("Shima's formula needs leads over twice as long as their width and thickness together, and a gap; give the layout instead".into()));
        }
        if resistance.is_none() {
            let message = "R and Q still hold the resistance of the leads; give it with --lead-resistance, or give the layout";
            warnings.push(Warning::new(
                WarningCode::LeadResistanceKept,
                message.into(),
            ));
        }
        let inductance_h = shima_leads(lengths, gap, width, thickness);
        let at = |frequency: &f64| {
            lengths.map(|own| {
                c64::new(resistance.unwrap_or(0.0), TAU * frequency * inductance_h) * own
                    / (lengths[0] + lengths[1])
            })
        };
        let figures = LeadFigures {
            inductance_h,
            resistance_ohm: resistance,
            coupling_h: None,
            predicted_h: None,
        };
        Ok(Subtracted {
            figures,
            impedances: frequencies.iter().map(at).collect(),
        })
    }
}

impl Fixture {
    /// A layout without leads.
    pub fn new(layout: Layout, stack: Stack) -> Self {
        Self {
            layout,
            stack,
            leads: Vec::new(),
            pins: Vec::new(),
        }
    }

    /// The length of the wires from pad to pad if the layout has the coil, and the leads if it has those.
    pub(super) fn solve(
        &self,
        frequencies: &[f64],
        progress: Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Option<f64>, Option<Subtracted>)> {
        let asked = Vec::from_iter(self.leads.iter().flatten().map(String::as_str));
        // The sweep below gives the same warnings again, so those of this pipeline are dropped.
        let stage = Stage::new(progress);
        let mut pipeline = Pipeline::new(&self.stack, &stage);
        let flat = pipeline.read(&self.layout, Hierarchy::default())?;
        let nets = pipeline.trace(flat, &self.pins, &asked)?;
        let mesh = pipeline.mesh(&nets, Options::default().mesh_settings())?;
        let net = |name: &str| {
            nets.terminals
                .iter()
                .find(|own| own.name == name)
                .map(|own| own.net)
        };
        let length = |net: usize| {
            let own = mesh.segments.iter().filter(|own| {
                !own.kind.is_plate() && mesh.node_nets[own.nodes[0] as usize] as usize == net
            });
            own.map(|segment| segment.length()).sum::<f64>()
        };
        let [
            [first_pad, first_end],
            [second_pad, second_end],
            returns @ ..,
        ] = &self.leads[..]
        else {
            let longest = nets
                .terminals
                .iter()
                .map(|own| length(own.net))
                .reduce(f64::max);
            return if self.leads.is_empty() {
                Ok((longest, None))
            } else {
                Err(Error::Input(
                    "a coil has two leads; give --lead for each".into(),
                ))
            };
        };
        let (has_coil, count) = (net(first_end) == net(second_end), self.leads.len());
        let mut ports = vec![
            Port::between(first_pad, first_end),
            Port::between(second_end, second_pad),
        ];
        ports.extend(returns.iter().map(|[from, to]| Port::between(from, to)));
        ports.extend(has_coil.then(|| Port::between(first_end, second_end)));
        if let Some([pad, end]) = self.leads.iter().find(|[pad, end]| net(pad) != net(end)) {
            return Err(Error::Input(format!(
                "lead {pad}:{end} is open: no metal joins its two terminals"
            )));
        }
        let options = SweepOptions {
            model: Model::Rl,
            pins: self.pins.clone(),
            ..SweepOptions::new(ports, frequencies.into())
        };
        let sweep = sweep_with_progress(&self.layout, &self.stack, &options, progress)?;
        let points = &sweep.report().points;
        warnings.extend(sweep.report().warnings.iter().cloned());

        // Parts in series share no resistance.
        let own = |k: usize| points[0].ports[k].resistance_ohm;
        if let Some(pair) = points[0].couplings.iter().find(|pair| {
            pair.resistance_ohm.abs() > 0.5 * own(pair.ports[0] - 1).min(own(pair.ports[1] - 1))
        }) {
            let [a, b] = pair.ports.map(|port| &options.ports[port - 1]);
            return Err(Error::Input(format!(
                "the paths {a} and {b} share metal; write each --lead as its pad, a colon and its end of the coil"
            )));
        }
        let leads = sum(&points[0], |a, b| a.max(b) < count);
        let [coupling, coil] = [false, true].map(|both| {
            has_coil.then(|| sum(&points[0], |a, b| a.max(b) == count && (a == b) == both).im)
        });
        match coupling.zip(coil) {
            None => warnings.push(Warning::new(
                WarningCode::LeadCouplingUnknown,
                "the layout has no coil between the leads, so their coupling to it is taken as none".into(),
            )),
            Some((coupling, coil)) if coupling.abs() > NEGLIGIBLE_COUPLING * coil => {
                let message = format!(
                    "the leads couple to the coil by {}, or {:+.1}% of its inductance; that is subtracted here, but Shima's \
                     formula or a measured short would leave it in",
                    show(coupling, "H"),
                    100.0 * coupling / coil
                );
                warnings.push(Warning::new(WarningCode::LeadCoupling, message));
            }
            Some(_) => {}
        }
        let at = |point: &SweepPoint| {
            let is_first = |a: usize, b: usize| a == 0 || (a, b) == (count, 0);
            let ends = [
                sum(point, is_first),
                sum(point, |a, b| !is_first(a, b) && a.min(b) < count),
            ];
            ends.map(|own| c64::new(own.re, TAU * point.frequency_hz * own.im))
        };
        let figures = LeadFigures {
            inductance_h: leads.im,
            resistance_ohm: Some(leads.re),
            coupling_h: coupling,
            predicted_h: coil,
        };
        Ok((
            net(first_end).filter(|_| has_coil).map(length),
            Some(Subtracted {
                figures,
                impedances: points.iter().map(at).collect(),
            }),
        ))
    }
}

/// Of some entries of the ports' matrix: R as the real part, and L as the imaginary.
fn sum(point: &SweepPoint, counts: impl Fn(usize, usize) -> bool) -> c64 {
    let own = point
        .ports
        .iter()
        .enumerate()
        .map(|(k, own)| (k, k, c64::new(own.resistance_ohm, own.inductance_h)));
    let mutual = point.couplings.iter().flat_map(|own| {
        let ([a, b], value) = (
            own.ports.map(|port| port - 1),
            c64::new(own.resistance_ohm, own.inductance_h),
        );
        [(a, b, value), (b, a, value)]
    });
    own.chain(mutual)
        .filter(|entry| counts(entry.0, entry.1))
        .map(|entry| entry.2)
        .sum()
}
