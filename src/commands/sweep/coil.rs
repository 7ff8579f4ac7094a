//! Recognises the coils among a sweep's ports, and finds their inductance, peak Q and
//! self-resonance.
//!
//! A port with both terminals on one net is a coil. So are two ports from one net to ground, if no
//! metal carries their current back; with such a return they are a transmission line.
//!
//! The impedance is sampled on a grid of frequencies that depends only on the highest one, and the
//! peak and the resonance are refined between the samples. The figures therefore do not depend on
//! the points of the sweep.
//!
//! The model's *pins* are the ports' terminals that are not grounded. It has one *variable* for
//! each, of which the pins' potentials are linear combinations.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};
use rayon::prelude::*;

use super::report::{Coil, Drive};
use super::rlc_model::RlcModel;
use crate::analysis::coils::solved;
use crate::parasitics::peec::port_map::PortMap;

/// The conductance that grounds the far end of a coil that is driven single-ended.
const SHORT_SIEMENS: f64 = 1e6;

/// The lowest samples, as fractions of the highest frequency. The first gives the low-frequency
/// inductance.
const LOW_SAMPLES: [f64; 4] = [1e-6, 1e-3, 3e-3, 1e-2];

/// The number of evenly spaced samples that follow the low ones, up to the highest frequency.
const EVEN_SAMPLES: usize = 48;

/// One coil, with one way of driving it.
struct DrivenCoil {
    /// The port across the coil, or the two ports at its ends, counted from 1.
    ports: Vec<usize>,
    /// The nodes at the coil's driven end and at its far end.
    ends: [u32; 2],
    drive: Drive,
}

/// The figures of each coil that the ports form, for each way in which it can be driven.
pub(super) fn find_coils(model: &RlcModel, port_map: &PortMap) -> Vec<Coil> {
    let coils = driven_coils(port_map);
    if coils.is_empty() {
        return Vec::new();
    }

    let sampled = SampledModel::new(model, port_map);
    coils
        .into_par_iter()
        .map(|coil| sampled.figures(coil))
        .collect()
}

/// Lists each coil with a differential drive and then with a single-ended one. A coil with a
/// grounded end has only the single-ended drive.
fn driven_coils(port_map: &PortMap) -> Vec<DrivenCoil> {
    let mut coils = Vec::new();
    let mut add_coil = |ports: Vec<usize>, ends: [u32; 2]| {
        if !ends.contains(&port_map.ground) {
            coils.push(DrivenCoil {
                ports: ports.clone(),
                ends,
                drive: Drive::Differential,
            });
        }
        coils.push(DrivenCoil {
            ports,
            ends,
            drive: Drive::SingleEnded,
        });
    };

    for (port, &ends) in port_map.ends.iter().enumerate() {
        // A closed port has both terminals on one net.
        if port_map.ports.closed[port] {
            add_coil(vec![port + 1], ends);
        }
    }
    // This applies only to a sweep of exactly two ports.
    if let Some(ends) = port_map.series_element() {
        add_coil(vec![1, 2], ends);
    }
    coils
}

/// A model with its admittance on the grid of frequencies, which all coils share.
struct SampledModel<'a> {
    model: &'a RlcModel,
    /// The node of each of the model's pins.
    pins: Vec<u32>,
    /// The grid in Hz, in rising order.
    frequencies: Vec<f64>,
    /// The admittance matrix of the model's variables at each of those frequencies.
    admittances: Vec<Mat<c64>>,
}

impl<'a> SampledModel<'a> {
    fn new(model: &'a RlcModel, port_map: &PortMap) -> Self {
        let even_fractions = (1..=EVEN_SAMPLES).map(|k| k as f64 / EVEN_SAMPLES as f64);
        let frequencies: Vec<f64> = LOW_SAMPLES
            .into_iter()
            .chain(even_fractions)
            .map(|fraction| fraction * model.highest_frequency)
            .collect();
        let admittances = frequencies
            .par_iter()
            .map(|&frequency| model.peec.admittance(TAU * frequency))
            .collect();
        Self {
            model,
            pins: port_map.ungrounded_pins(),
            frequencies,
            admittances,
        }
    }

    /// A node's potential as a column of weights on the model's variables. It is zero for ground.
    fn potential(&self, node: u32) -> Mat<c64> {
        let pin = self.pins.iter().position(|&pin| pin == node);
        Mat::from_fn(self.pins.len(), 1, |variable, _| {
            c64::from(pin.map_or(0.0, |pin| self.model.peec.pins[(pin, variable)]))
        })
    }

    /// The figures of one coil, from the impedance between its ends with all other ports open.
    fn figures(&self, coil: DrivenCoil) -> Coil {
        let [driven_end, far_end] = coil.ends.map(|node| self.potential(node));
        let voltage = &driven_end - &far_end;
        let far_end_conductance = match coil.drive {
            Drive::SingleEnded => SHORT_SIEMENS,
            Drive::Differential => 0.0,
        };
        // This is the admittance matrix of a conductance from the far end to ground.
        let grounding = &far_end * far_end.transpose() * far_end_conductance;

        // 1 A enters at the driven end and leaves at the far end, so the voltage is the impedance.
        let impedance_of = |admittance: &Mat<c64>| {
            let variables = (admittance + &grounding).partial_piv_lu().solve(&voltage);
            (voltage.transpose() * variables)[(0, 0)]
        };
        let impedances: Vec<c64> = self.admittances.iter().map(impedance_of).collect();
        let impedance_at =
            |frequency: f64| impedance_of(&self.model.peec.admittance(TAU * frequency));
        let figures = solved::figures(&self.frequencies, &impedances, impedance_at);

        Coil {
            ports: coil.ports,
            drive: coil.drive,
            inductance_h: figures.inductance_h,
            peak_q: figures.peak_q,
            peak_q_hz: figures.peak_q_hz,
            self_resonance_hz: figures.self_resonance_hz,
        }
    }
}
