//! A symmetric capacitance matrix from the charges that patterns of potential draw.
//!
//! Potentials are matched at the centres of panels, so the charge that one pattern draws on another differs from the
//! reverse. Panels follow the charge of nets at even potentials, and a plate's may be far longer than a pattern on the wire
//! above it. Each pattern is therefore split into its mean on every net and a rest. Between a mean and a rest, only the
//! charge that the mean draws is used. All other pairs take the average of both ways.

use faer::{Mat, MatRef};

use super::Panel;

pub(super) struct Excitations {
    /// The potential of every panel: first in each pattern, and then with each net alone at one volt.
    pub columns: Mat<f32>,
    /// Of each pattern, as a column over the nets.
    means: Mat<f64>,
}

impl Excitations {
    /// `nets` has that of each panel, counted from 0 without gaps.
    pub fn new(patterns: &Mat<f32>, panels: &[Panel], nets: &[usize]) -> Self {
        let (own, count) = (
            patterns.ncols(),
            nets.iter().max().map_or(0, |last| last + 1),
        );
        let length = |row: usize| panels[row].quad.axes[0].length();
        let (mut lengths, mut means) = (vec![0.0; count], Mat::zeros(count, own));
        nets.iter()
            .enumerate()
            .for_each(|(row, &net)| lengths[net] += length(row));
        for (row, &net) in nets.iter().enumerate() {
            let share = length(row) / lengths[net];
            (0..own).for_each(|k| means[(net, k)] += share * f64::from(patterns[(row, k)]));
        }
        let potential = |row: usize, k: usize| {
            if k < own {
                patterns[(row, k)]
            } else {
                f32::from(nets[row] == k - own)
            }
        };
        Self {
            columns: Mat::from_fn(panels.len(), own + count, potential),
            means,
        }
    }

    /// `charges` has those of the panels for each of the columns.
    pub fn maxwell(&self, charges: MatRef<f32>) -> Mat<f64> {
        let (found, (count, own)) = (self.columns.transpose() * charges, self.means.shape());
        let half = |on: usize, by: usize| 0.5 * f64::from(found[(on, by)]);
        let shift = Mat::from_fn(own, count, |i, net| half(i, own + net) - half(own + net, i))
            * &self.means;
        Mat::from_fn(own, own, |i, j| {
            (half(i, j) + shift[(i, j)]) + (half(j, i) + shift[(j, i)])
        })
    }
}
