//! A mesh with what it takes to show it, which each command on a layout keeps.

use std::io::{self, Write};

use crate::error::Warning;
use crate::formats;
use crate::formats::fasthenry;
use crate::formats::fasthenry::External;
use crate::formats::html::{Drawing, Page};
use crate::formats::{buffered, svg};
use crate::geometry::{Point, Polygon};
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::nets::Nets;
use crate::parasitics::fasthenry_segments::FastHenrySegments;
use crate::parasitics::peec::current_density::CurrentDensity;
use crate::stack::Stack;

pub(crate) struct MeshView {
    pub mesh: Mesh,
    pub sectioning: Sectioning,
    stack: Stack,
    pub cell: String,
    /// Each place of each port.
    pub labels: Vec<(String, Point)>,
    /// Their names.
    pub nets: Vec<String>,
    /// Each with its net.
    ports: Vec<(String, usize)>,
    devices: Vec<Polygon>,
}

impl MeshView {
    pub fn new(cell: &str, stack: &Stack, nets: &Nets, mesh: Mesh, sectioning: Sectioning) -> Self {
        let labels = nets
            .ports()
            .iter()
            .flat_map(|t| t.sites.iter().map(|site| (t.name.clone(), site.at)))
            .collect();
        Self {
            mesh,
            sectioning,
            stack: stack.clone(),
            cell: cell.into(),
            labels,
            nets: nets.nets.iter().map(|net| net.name.clone()).collect(),
            ports: nets
                .ports()
                .iter()
                .map(|port| (port.name.clone(), port.net))
                .collect(),
            devices: nets.devices.outlines.clone(),
        }
    }

    pub fn terminals_of(&self, net: usize) -> impl Iterator<Item = &str> {
        self.ports
            .iter()
            .filter(move |port| port.1 == net)
            .map(|port| port.0.as_str())
    }

    fn conductors(&self) -> Vec<&str> {
        self.stack
            .conductors
            .iter()
            .map(|conductor| conductor.name.as_str())
            .collect()
    }

    /// A page that holds the drawing so far.
    pub fn page<'a>(
        &'a self,
        subject: &str,
        densities: &[CurrentDensity],
        warnings: &'a [Warning],
    ) -> Page<'a> {
        let drawing = Drawing::new(
            &self.mesh,
            &self.conductors(),
            &self.nets,
            &self.labels,
            &self.devices,
            densities,
        );
        let subtitle = format!("{subject} · {}", self.stack.name);
        Page {
            title: self.cell.clone(),
            subtitle,
            drawing: Some(drawing),
            warnings,
            ..Page::default()
        }
    }

    /// The first line of an output's heading.
    pub fn title(&self, what: &str) -> String {
        let (cell, stack) = (
            formats::quoted(&self.cell),
            formats::quoted(&self.stack.name),
        );
        format!(
            "{what} of {cell} on stack {stack}, by rlck {}\n",
            env!("CARGO_PKG_VERSION")
        )
    }

    pub fn write_svg(&self, out: impl Write) -> io::Result<()> {
        buffered(out, |out| {
            svg::write(
                out,
                &self.mesh,
                &self.conductors(),
                &self.cell,
                &self.labels,
            )
        })
    }

    pub fn write_fasthenry(
        &self,
        out: impl Write,
        ports: &[External],
        joined: &[u32],
        band: [f64; 2],
    ) -> io::Result<()> {
        let mut frame = FastHenrySegments::new(&self.mesh, &self.sectioning, &self.stack, band[1]);
        frame.join_nodes(joined);
        buffered(out, |out| {
            fasthenry::write(out, &self.title("Mesh"), &frame, ports, band)
        })
    }
}
