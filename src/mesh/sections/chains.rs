//! Finds the chains of segments that carry one current: the wires between terminals and branch points.

use crate::mesh::Mesh;

/// A segment as a wire passes through it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub segment: u32,
    pub forward: bool,
}

impl Step {
    /// The node where the wire enters the segment, and where it leaves.
    pub fn nodes(self, mesh: &Mesh) -> [u32; 2] {
        let [a, b] = mesh.segments[self.segment as usize].nodes;
        if self.forward { [a, b] } else { [b, a] }
    }
}

pub(super) struct Wires {
    steps: Vec<Step>,
    ends: Vec<usize>,
    /// The nodes of dead ends, each with the next node towards the wire that it hangs from, outermost first.
    pub folded: Vec<[u32; 2]>,
}

impl Wires {
    pub fn iter(&self) -> impl Iterator<Item = &[Step]> {
        self.ends.iter().scan(0, |start, &end| {
            Some(&self.steps[std::mem::replace(start, end)..end])
        })
    }
}

/// Dead ends no longer than `stub` are folded into the wire that they hang from, so that they do not branch it.
pub(super) fn find(mesh: &Mesh, stub: f64) -> Wires {
    let mut first = vec![0; mesh.node_nets.len() + 1];
    mesh.segments
        .iter()
        .flat_map(|segment| segment.nodes)
        .for_each(|node| first[node as usize + 1] += 1);
    let mut degree: Vec<u32> = first[1..].to_vec();
    (1..first.len()).for_each(|node| first[node] += first[node - 1]);
    let (mut leaving, mut filled) = (
        vec![
            Step {
                segment: 0,
                forward: true
            };
            2 * mesh.segments.len()
        ],
        first.clone(),
    );
    for (segment, end, node) in mesh
        .segments
        .iter()
        .zip(0..)
        .flat_map(|(s, k)| [(k, 0, s.nodes[0]), (k, 1, s.nodes[1])])
    {
        leaving[filled[node as usize] as usize] = Step {
            segment,
            forward: end == 0,
        };
        filled[node as usize] += 1;
    }
    let mut used = vec![false; mesh.segments.len()];
    let unused = |node: usize, used: &[bool]| {
        leaving[first[node] as usize..first[node + 1] as usize]
            .iter()
            .copied()
            .find(|step| !used[step.segment as usize])
    };
    let mut terminal = vec![false; degree.len()];
    mesh.terminals
        .iter()
        .for_each(|&node| terminal[node as usize] = true);

    let (mut folded, mut hanging) = (Vec::new(), vec![0.0f64; degree.len()]);
    let mut leaves: std::collections::VecDeque<usize> = (0..degree.len())
        .filter(|&node| degree[node] == 1)
        .collect();
    while let Some(leaf) = leaves.pop_front() {
        let Some(step) = unused(leaf, &used).filter(|_| !terminal[leaf]) else {
            continue;
        };
        let (reach, parent) = (
            hanging[leaf] + mesh.segments[step.segment as usize].length(),
            step.nodes(mesh)[1] as usize,
        );
        if reach <= stub {
            used[step.segment as usize] = true;
            folded.push([leaf as u32, parent as u32]);
            (degree[leaf], degree[parent], hanging[parent]) =
                (0, degree[parent] - 1, hanging[parent].max(reach));
            leaves.extend((degree[parent] == 1).then_some(parent));
        }
    }

    let (mut steps, mut ends) = (Vec::new(), Vec::new());
    let passes = |node: usize| degree[node] == 2 && !terminal[node];
    // What is left after all wires with ends are closed rings, which start anywhere.
    for start in (0..degree.len())
        .filter(|&node| !passes(node))
        .chain(0..degree.len())
    {
        while let Some(mut step) = unused(start, &used) {
            loop {
                used[step.segment as usize] = true;
                steps.push(step);
                let node = step.nodes(mesh)[1] as usize;
                match passes(node).then(|| unused(node, &used)).flatten() {
                    Some(next) => step = next,
                    None => break,
                }
            }
            ends.push(steps.len());
        }
    }
    Wires {
        steps,
        ends,
        folded,
    }
}
