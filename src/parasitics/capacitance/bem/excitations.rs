//! Makes a symmetric capacitance matrix from the charges that some excitations draw.
//!
//! A *panel* is a patch of the metal's surface with uniform charge, and an *excitation* gives a
//! potential to every panel. Potentials are matched only at the centres of the panels, so the
//! charge that one excitation draws on another differs from the reverse.
//!
//! The two values are not equally good. Panels are sized for nets at uniform potentials, and those
//! of a plate (wide metal, such as a ground plane) may be far longer than an excitation of the wire
//! above it. Each excitation is therefore split into its *mean* on every net and a *remainder*.
//! Between a mean and a remainder, only the charge that the mean draws is used. All other pairs
//! take the average of both directions.

use faer::{Mat, MatRef};

use super::panels::Panel;

/// The right-hand sides of the BEM system, and what is needed to symmetrise its solution.
pub(super) struct Excitations {
    /// The potential of every panel in volts. There is a column for each excitation, and then one
    /// for each net alone at one volt.
    pub columns: Mat<f32>,
    /// The mean potential of each net (row) in each excitation (column), weighted by panel length.
    means: Mat<f64>,
}

impl Excitations {
    /// `potentials` has a row for each panel and a column for each excitation. `panel_nets` has the
    /// net of each panel, numbered from 0 without gaps.
    pub fn new(potentials: &Mat<f32>, panels: &[Panel], panel_nets: &[usize]) -> Self {
        let count = potentials.ncols();
        let net_count = panel_nets.iter().max().map_or(0, |last| last + 1);
        let length = |row: usize| panels[row].quad.axes[0].length();

        let mut net_lengths = vec![0.0; net_count];
        for (row, &net) in panel_nets.iter().enumerate() {
            net_lengths[net] += length(row);
        }
        let mut means = Mat::zeros(net_count, count);
        for (row, &net) in panel_nets.iter().enumerate() {
            let fraction = length(row) / net_lengths[net];
            for k in 0..count {
                means[(net, k)] += fraction * f64::from(potentials[(row, k)]);
            }
        }

        let potential = |row: usize, column: usize| {
            if column < count {
                potentials[(row, column)]
            } else if panel_nets[row] == column - count {
                1.0
            } else {
                0.0
            }
        };
        Self {
            columns: Mat::from_fn(panels.len(), count + net_count, potential),
            means,
        }
    }

    /// Returns the symmetric Maxwell matrix of the excitations, in the unit of `charges` per volt.
    /// `charges` holds the charge of each panel for each of [`Self::columns`]. Entry (i, j) of that
    /// matrix is the charge that excitation j draws, weighted by the potentials of excitation i.
    pub fn maxwell(&self, charges: MatRef<f32>) -> Mat<f64> {
        let drawn = self.columns.transpose() * charges;
        let (net_count, count) = self.means.shape();
        let half = |on: usize, by: usize| 0.5 * f64::from(drawn[(on, by)]);

        // This moves each average with a net's mean to the value that the mean draws.
        let asymmetry = Mat::from_fn(count, net_count, |i, net| {
            half(i, count + net) - half(count + net, i)
        });
        let shift = asymmetry * &self.means;
        Mat::from_fn(count, count, |i, j| {
            (half(i, j) + shift[(i, j)]) + (half(j, i) + shift[(j, i)])
        })
    }
}
