//! From the impedance of paths within nets to that of ports, which may join different nets.
//!
//! The two ports of a line each join the signal to the ground. No current can enter one unless it leaves by the other,
//! so they have no impedance matrix. They do have S parameters, which come from the cycles that ports form with nets.

use faer::{Mat, c64};

use super::Branch;
use super::loops::LoopSolver;
use crate::error::Result;
use crate::numerics::dense;
use crate::support::union_find::UnionFind;

pub(crate) const REFERENCE_OHM: f64 = 50.0;

pub(crate) struct Ports {
    /// From each node of a port to the reference node of its net.
    pub paths: Vec<[u32; 2]>,
    /// By port: whether both its nodes are on one net.
    pub closed: Vec<bool>,
    /// The current in each path for a unit current into each port.
    incidence: Mat<f64>,
    /// The current into each port in each cycle.
    cycles: Mat<f64>,
}

impl Ports {
    /// `ground` is the last node, and the reference of its net.
    pub fn new(ports: &[[u32; 2]], branches: &[Branch], ground: u32) -> Result<Self> {
        let mut groups = UnionFind::new(ground as usize + 1);
        for branch in branches {
            groups.join(branch.nodes[0] as usize, branch.nodes[1] as usize);
        }
        let (mut references, mut paths) = (vec![ground], Vec::new());
        let mut net_of = |node: u32| {
            let known = references
                .iter()
                .position(|&other| groups.find(other as usize) == groups.find(node as usize));
            let net = known.unwrap_or(references.len());
            references.extend(known.is_none().then_some(node));
            if references[net] != node && !paths.contains(&[node, references[net]]) {
                paths.push([node, references[net]]);
            }
            net as u32
        };
        let edge =
            |&[plus, minus]: &[u32; 2]| Branch::resistor([minus, plus].map(&mut net_of), 1.0);
        let edges: Vec<Branch> = ports.iter().map(edge).collect();
        let cycles = LoopSolver::new(references.len(), &edges)?.cycles();
        let entering = |path: usize, port: usize| {
            f64::from(ports[port][0] == paths[path][0])
                - f64::from(ports[port][1] == paths[path][0])
        };
        Ok(Self {
            closed: edges
                .iter()
                .map(|edge| edge.nodes[0] == edge.nodes[1])
                .collect(),
            incidence: Mat::from_fn(paths.len(), ports.len(), entering),
            cycles: Mat::from_fn(ports.len(), cycles.len(), |port, cycle| cycles[cycle][port]),
            paths,
        })
    }

    /// Whether no current can pass a port without capacitance.
    pub fn is_open(&self, port: usize) -> bool {
        self.cycles.row(port).iter().all(|&current| current == 0.0)
    }

    /// A matrix of the paths as one of the ports. Only the entries between closed ports have a meaning.
    pub fn of_ports(&self, of_paths: &Mat<f64>) -> Mat<f64> {
        self.incidence.transpose() * of_paths * &self.incidence
    }

    /// The admittance matrix that the ports have behind a resistance each, given their R and L.
    pub fn admittance(&self, [r, l]: &[Mat<f64>; 2], omega: f64, in_series: f64) -> Mat<c64> {
        let loaded = r + Mat::<f64>::identity(r.nrows(), r.nrows()) * in_series;
        let [r, l] = [&loaded, l].map(|matrix| self.cycles.transpose() * matrix * &self.cycles);
        let impedance = dense::joined(&r, &(l * omega));
        let cycles = dense::complex(&self.cycles, c64::new(1.0, 0.0));
        &cycles * dense::inverse(&impedance) * cycles.transpose()
    }

    /// The current in each path when a unit current enters the first port, and the others are matched.
    pub fn path_currents(&self, values: &[Mat<f64>; 2], omega: f64) -> Vec<c64> {
        let y = self.admittance(values, omega, REFERENCE_OHM);
        (dense::complex(&self.incidence, y[(0, 0)].inv()) * y.col(0))
            .iter()
            .copied()
            .collect()
    }

    pub fn scattering(&self, values: &[Mat<f64>; 2], omega: f64) -> Mat<c64> {
        let y = self.admittance(values, omega, REFERENCE_OHM);
        Mat::from_fn(y.nrows(), y.nrows(), |i, j| {
            f64::from(i == j) - REFERENCE_OHM * (y[(i, j)] + y[(j, i)])
        })
    }
}
