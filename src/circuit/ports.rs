//! Converts the impedance of paths within nets into the S parameters of ports, for a sweep without
//! capacitance.
//!
//! A *port* is a pair of nodes, which may lie on different nets. A *path* leads from a node to the
//! *reference node* of the same net. Current can always flow along a path, so the paths have an
//! impedance matrix, and that is what the solver finds.
//!
//! The ports may have none. The two ports of a transmission line each join the signal to the
//! ground: no current can enter one unless it leaves by the other. They do have S parameters, which
//! follow from loop analysis. Take the graph whose vertices are the nets and whose edges are the
//! ports. Each *cycle* of that graph is one independent way for current to flow. The line has one
//! cycle, through both ports, and a port with both nodes on one net is a cycle by itself.

use faer::{Mat, c64};

use super::Branch;
use super::loops::LoopSolver;
use crate::error::Result;
use crate::numerics::dense;
use crate::support::union_find::UnionFind;

/// The reference impedance of all S parameters, in Ω.
pub(crate) const REFERENCE_OHM: f64 = 50.0;

/// How the ports of a sweep relate to the paths within nets whose impedance is solved for.
pub(crate) struct Ports {
    /// The paths to solve for. Each leads from a node of a port to the reference node of its net.
    pub paths: Vec<[u32; 2]>,
    /// For each port, whether both its nodes are on one net.
    pub closed: Vec<bool>,
    /// The current in each path (row) for a unit current into each port (column).
    incidence: Mat<f64>,
    /// The current into each port (row) for a unit current round each cycle (column).
    cycles: Mat<f64>,
}

/// Gives each net a reference node, and each other node of a port a path to it.
struct PathCollector {
    /// The nodes, grouped by the branches that connect them.
    connected: UnionFind,
    /// The reference node of each net that has been met. Its index is the net's number.
    references: Vec<u32>,
    paths: Vec<[u32; 2]>,
}

impl PathCollector {
    /// Starts with one net, whose reference is `ground`, the highest node number.
    fn new(branches: &[Branch], ground: u32) -> Self {
        let mut connected = UnionFind::new(ground as usize + 1);
        for branch in branches {
            connected.join(branch.nodes[0] as usize, branch.nodes[1] as usize);
        }
        Self {
            connected,
            references: vec![ground],
            paths: Vec::new(),
        }
    }

    /// Registers a node of a port, and returns the number of its net. The first node that is met on
    /// a net becomes its reference.
    fn add_node(&mut self, node: u32) -> u32 {
        let group = self.connected.find(node as usize);
        let known_net = self
            .references
            .iter()
            .position(|&reference| self.connected.find(reference as usize) == group);
        let net = known_net.unwrap_or(self.references.len());
        if known_net.is_none() {
            self.references.push(node);
        }

        let reference = self.references[net];
        if node != reference && !self.paths.contains(&[node, reference]) {
            self.paths.push([node, reference]);
        }
        net as u32
    }
}

impl Ports {
    /// Finds the paths and cycles of `ports`, each given as its plus and its minus node, in a
    /// network of `branches`. `ground` is the highest node number, and the reference of its net.
    pub fn new(ports: &[[u32; 2]], branches: &[Branch], ground: u32) -> Result<Self> {
        // Each port is an edge between two nets. Only the topology counts, not the resistance.
        let mut collector = PathCollector::new(branches, ground);
        let mut edges = Vec::new();
        for &[plus, minus] in ports {
            let minus_net = collector.add_node(minus);
            let plus_net = collector.add_node(plus);
            edges.push(Branch::resistor([minus_net, plus_net], 1.0));
        }
        let cycles = LoopSolver::new(collector.references.len(), &edges)?.cycles();
        let paths = collector.paths;

        let path_current = |path: usize, port: usize| {
            let [plus, minus] = ports[port];
            // A path carries the current that enters at its start. A reference node needs no path.
            let start = paths[path][0];
            f64::from(plus == start) - f64::from(minus == start)
        };
        Ok(Self {
            closed: edges
                .iter()
                .map(|edge| edge.nodes[0] == edge.nodes[1])
                .collect(),
            incidence: Mat::from_fn(paths.len(), ports.len(), path_current),
            cycles: Mat::from_fn(ports.len(), cycles.len(), |port, cycle| cycles[cycle][port]),
            paths,
        })
    }

    /// Whether a port lies on no cycle, so that no current can pass it without capacitance.
    pub fn is_open(&self, port: usize) -> bool {
        self.cycles.row(port).iter().all(|&current| current == 0.0)
    }

    /// Converts a resistance or inductance matrix of the paths into one of the ports.
    ///
    /// Only the entries between closed ports mean something by themselves. The others depend on the
    /// choice of reference nodes, which cancels round a cycle.
    pub fn port_matrix(&self, path_matrix: &Mat<f64>) -> Mat<f64> {
        self.incidence.transpose() * path_matrix * &self.incidence
    }

    /// The admittance matrix of the ports, in S, with a resistor of `series_ohm` in front of each.
    ///
    /// The first argument holds the ports' resistance and inductance matrices at `omega`, in rad/s.
    pub fn admittance(
        &self,
        [resistance, inductance]: &[Mat<f64>; 2],
        omega: f64,
        series_ohm: f64,
    ) -> Mat<c64> {
        let count = resistance.nrows();
        let loaded_resistance = resistance + Mat::<f64>::identity(count, count) * series_ohm;
        let cycle_resistance = self.cycles.transpose() * &loaded_resistance * &self.cycles;
        let cycle_inductance = self.cycles.transpose() * inductance * &self.cycles;
        let cycle_impedance = dense::from_parts(&cycle_resistance, &(cycle_inductance * omega));

        let cycles = dense::complex(&self.cycles, c64::ONE);
        &cycles * dense::inverse(&cycle_impedance) * cycles.transpose()
    }

    /// The current in each path when 1 A enters the first port and the others are terminated in
    /// [`REFERENCE_OHM`]. `port_matrices` holds the ports' resistance and inductance at `omega`.
    /// The first port must lie on a cycle, or no current could enter it.
    pub fn path_currents(&self, port_matrices: &[Mat<f64>; 2], omega: f64) -> Vec<c64> {
        let admittance = self.admittance(port_matrices, omega, REFERENCE_OHM);
        let source_voltage = admittance[(0, 0)].inv();
        let currents = dense::complex(&self.incidence, source_voltage) * admittance.col(0);
        currents.iter().copied().collect()
    }

    /// The S matrix of the ports, from their resistance and inductance matrices at `omega`.
    pub fn scattering(&self, port_matrices: &[Mat<f64>; 2], omega: f64) -> Mat<c64> {
        // S = 1 − 2 Z₀ Y for the admittance Y behind Z₀. Y + Yᵀ for 2Y makes it exactly reciprocal.
        let admittance = self.admittance(port_matrices, omega, REFERENCE_OHM);
        Mat::from_fn(admittance.nrows(), admittance.nrows(), |i, j| {
            f64::from(i == j) - REFERENCE_OHM * (admittance[(i, j)] + admittance[(j, i)])
        })
    }
}
