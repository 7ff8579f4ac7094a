//! A mesh together with the names that are needed to show it.
//!
//! The result of every command on a layout keeps a [`MeshView`]. It produces the outputs that
//! depend on the mesh alone: the drawing on the HTML page, the SVG picture and the FastHenry deck.
//!
//! The *mesh* is the division of a layout's metal into small pieces, and the *stack* describes the
//! layers of the process. A *terminal* is a named place where a net connects to the outside.
//! `Nets::ports` gives those of the top cell.

use std::io::{self, Write};

use super::pipeline::CutMesh;
use crate::error::Warning;
use crate::formats::fasthenry::External;
use crate::formats::html::{Drawing, Page};
use crate::formats::{buffered, fasthenry, quoted, svg};
use crate::geometry::{Point, Polygon};
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::nets::Nets;
use crate::parasitics::fasthenry_segments::FastHenrySegments;
use crate::parasitics::peec::current_density::CurrentDensity;
use crate::stack::Stack;

/// A mesh, with the names of its cell, layers, nets and terminals.
pub(crate) struct MeshView {
    pub mesh: Mesh,
    /// How the mesh's wires are cut into the branches of the network.
    pub sectioning: Sectioning,
    stack: Stack,
    /// The name of the top cell.
    pub cell: String,
    /// A top-level terminal's name and position, for each site at which it meets metal. The sites
    /// of one terminal are consecutive.
    pub labels: Vec<(String, Point)>,
    /// The name of each net, by net index.
    pub net_names: Vec<String>,
    /// The name and net index of each top-level terminal.
    terminals: Vec<(String, usize)>,
    /// The outlines of the devices from an LVS database, if one was given.
    device_outlines: Vec<Polygon>,
}

impl MeshView {
    /// Takes over a mesh whose wires are cut into branches, and copies the names that belong to it.
    pub fn new(cell: &str, stack: &Stack, nets: &Nets, cut: CutMesh) -> Self {
        let mut labels = Vec::new();
        let mut terminals = Vec::new();
        for terminal in nets.ports() {
            terminals.push((terminal.name.clone(), terminal.net));
            for site in &terminal.sites {
                labels.push((terminal.name.clone(), site.at));
            }
        }

        Self {
            mesh: cut.mesh,
            sectioning: cut.sectioning,
            stack: stack.clone(),
            cell: cell.into(),
            labels,
            net_names: nets.nets.iter().map(|net| net.name.clone()).collect(),
            terminals,
            device_outlines: nets.devices.outlines.clone(),
        }
    }

    /// The names of the top-level terminals on a net.
    pub fn terminals_of(&self, net: usize) -> impl Iterator<Item = &str> {
        self.terminals
            .iter()
            .filter(move |(_, terminal_net)| *terminal_net == net)
            .map(|(name, _)| name.as_str())
    }

    /// The index of the first net with this name, if there is one.
    pub fn find_net(&self, name: &str) -> Option<usize> {
        self.net_names.iter().position(|net_name| net_name == name)
    }

    fn conductor_names(&self) -> Vec<&str> {
        let conductors = self.stack.conductors.iter();
        conductors
            .map(|conductor| conductor.name.as_str())
            .collect()
    }

    /// Starts an HTML page with its title, its warnings and the drawing of the mesh. `subject`
    /// begins the subtitle, and `densities` has the current densities to draw, if any. The command
    /// adds its own tables and plots.
    pub fn page<'a>(
        &'a self,
        subject: &str,
        densities: &[CurrentDensity],
        warnings: &'a [Warning],
    ) -> Page<'a> {
        let drawing = Drawing::new(
            &self.mesh,
            &self.conductor_names(),
            &self.net_names,
            &self.labels,
            &self.device_outlines,
            densities,
        );
        Page {
            title: self.cell.clone(),
            subtitle: format!("{subject} · {}", self.stack.name),
            drawing: Some(drawing),
            warnings,
            ..Page::default()
        }
    }

    /// The first line of an output file's heading, with its newline. It names the `contents`, such
    /// as "Parasitics", and the cell, the stack and rlck's version.
    pub fn title(&self, contents: &str) -> String {
        let cell = quoted(&self.cell);
        let stack = quoted(&self.stack.name);
        let version = env!("CARGO_PKG_VERSION");
        format!("{contents} of {cell} on stack {stack}, by rlck {version}\n")
    }

    /// Draws the mesh as SVG.
    pub fn write_svg(&self, out: impl Write) -> io::Result<()> {
        let conductors = self.conductor_names();
        buffered(out, |out| {
            svg::write(out, &self.mesh, &conductors, &self.cell, &self.labels)
        })
    }

    /// Writes the mesh as a FastHenry deck with the given `ports`. The `joined_nodes` are shorted
    /// together, and `band` is the lowest and the highest frequency in Hz.
    pub fn write_fasthenry(
        &self,
        out: impl Write,
        ports: &[External],
        joined_nodes: &[u32],
        band: [f64; 2],
    ) -> io::Result<()> {
        let [_, highest_frequency] = band;
        let mut segments =
            FastHenrySegments::new(&self.mesh, &self.sectioning, &self.stack, highest_frequency);
        segments.join_nodes(joined_nodes);
        buffered(out, |out| {
            fasthenry::write(out, &self.title("Mesh"), &segments, ports, band)
        })
    }
}
