//! SPEF: its sums, its names, and what a timer makes of it.

use std::collections::BTreeMap;

use crate::block::{self, DEF};
use crate::gds::{Cell, M2, M3};
use crate::run::{Extracted, Job, UNIFORM, assert_close, assert_mentions};
use crate::timer;

/// One `*D_NET`: its stated capacitance, and the lines of each section with mapped names put back.
#[derive(Default, Debug)]
pub struct Net {
    total: f64,
    sections: BTreeMap<String, Vec<Vec<String>>>,
}

impl Net {
    pub fn lines(&self, section: &str) -> &[Vec<String>] {
        self.sections.get(section).map_or(&[], Vec::as_slice)
    }

    pub fn sum(&self, section: &str) -> f64 {
        self.lines(section)
            .iter()
            .map(|words| words[words.len() - 1].parse::<f64>().unwrap())
            .sum()
    }
}

pub fn parse(text: &str) -> BTreeMap<String, Net> {
    let mut parts = text.split("\n*D_NET ");
    let head = parts.next().unwrap().split("*NAME_MAP\n").nth(1).unwrap();
    let names: BTreeMap<&str, &str> = head
        .lines()
        .map_while(|line| line.split_once(' '))
        .collect();
    let unmapped = |word: &str| match word.split_once(':') {
        Some((owner, rest)) if names.contains_key(owner) => format!("{}:{rest}", names[owner]),
        _ => word.to_string(),
    };
    let net = |part: &str| {
        let ((name, total), mut section) =
            (part.lines().next().unwrap().split_once(' ').unwrap(), "");
        let mut net = Net {
            total: total.parse().unwrap(),
            ..Net::default()
        };
        for line in part.lines().skip(1) {
            if line.contains(' ') {
                net.sections
                    .entry(section.into())
                    .or_default()
                    .push(line.split(' ').map(unmapped).collect());
            } else {
                section = line;
            }
        }
        (names[name].to_string(), net)
    };
    parts.map(net).collect()
}

pub fn extract(job: &Job, options: &str) -> (Extracted, BTreeMap<String, Net>) {
    (
        job.extract(&format!("{options} -o out.spef")),
        parse(&job.read("out.spef")),
    )
}

fn pair() -> Cell {
    let wire = |top: Cell, y: f64, names| top.line(M3, 4.0, &[(0.0, y), (500.0, y)], names);
    wire(wire(Cell::new("pair"), 0.0, ["A", "B"]), 8.0, ["C", "D"])
}

#[test]
fn two_wires_have_the_totals_of_the_deck_and_each_coupling_in_both() {
    for model in ["rc", "rlc"] {
        let (deck, nets) = extract(
            &Job::new(&[&pair()], UNIFORM),
            &format!("--model {model} --freq 1MHz"),
        );
        let maxwell = deck.capacitance(&["A", "C"]);
        let couplings = |name: &str| {
            nets[name]
                .lines("*CAP")
                .iter()
                .filter(|words| words.len() == 4)
        };
        for (k, name) in ["A", "C"].into_iter().enumerate() {
            assert_close(nets[name].total, nets[name].sum("*CAP"), 1e-5);
            assert_close(nets[name].total * 1e-15, maxwell[k][k], 1e-4);
            let coupling: f64 = couplings(name)
                .map(|words| words[3].parse::<f64>().unwrap())
                .sum();
            assert_close(coupling * 1e-15, -maxwell[0][1], 1e-4);
            assert_close(nets[name].sum("*RES"), 0.011 * 500.0 / 4.0, 1e-3);
            assert!(
                nets[name]
                    .lines("*CAP")
                    .iter()
                    .all(|words| !words[words.len() - 1].starts_with('-'))
            );
            assert!(nets[name].lines("*INDUC").is_empty());
        }
        assert!(
            couplings("A")
                .all(|a| couplings("C").any(|c| (&a[1], &a[2], &a[3]) == (&c[2], &c[1], &c[3])))
        );
    }
}

#[test]
fn inductance_is_written_only_on_request() {
    let job = Job::new(&[&pair()], UNIFORM);
    let (deck, nets) = extract(&job, "--spef-inductance --nets A");
    let inductance: f64 = deck
        .elements("L")
        .iter()
        .map(|words| words[3].parse::<f64>().unwrap())
        .sum();
    assert_close(nets["A"].sum("*INDUC"), inductance, 1e-4);
    assert!(nets["C"].lines("*INDUC").is_empty());
}

#[test]
fn floating_metal_becomes_the_ground_capacitance_that_it_causes() {
    let top = Cell::new("top").line(M3, 10.0, &[(0.0, 0.0), (100.0, 0.0)], ["A", "B"]);
    let (deck, nets) = extract(
        &Job::new(&[&top.rectangle(M2, [10.0, -9.0, 90.0, 9.0])], UNIFORM),
        "--model rc",
    );
    assert_eq!(nets.len(), 1);
    assert_close(
        nets["A"].total * 1e-15,
        deck.capacitance(&["A"])[0][0],
        0.01,
    );
    assert!(nets["A"].total * 1e-15 < 0.95 * deck.total_capacitance("A"));
}

#[test]
fn a_block_has_its_connections_and_directions_but_no_supplies() {
    let (_, nets) = extract(&block::def_job(), DEF);
    assert_eq!(
        nets.keys().collect::<Vec<_>>(),
        ["clk", "din", "dout", "hop"]
    );
    let connections = |name: &str| {
        nets[name]
            .lines("*CONN")
            .iter()
            .map(|words| words.join(" "))
            .collect::<Vec<_>>()
    };
    assert_eq!(connections("clk"), ["*I u1:Y O *D inv", "*I u2:A I *D inv"]);
    assert_eq!(connections("din"), ["*P din I", "*I u1:A I *D inv"]);
    assert!(
        extract(&block::def_job(), &format!("{DEF} --nets VDD"))
            .1
            .contains_key("VDD")
    );
}

/// Each inverter of the library takes 1 ps for each fF, and the wires' resistance adds under 1% to that.
#[test]
fn the_timer_finds_the_delay_of_the_wires() {
    let job = block::def_job();
    let (deck, _) = extract(&job, DEF);
    let ideal = timer::slack(&timer::run(&job, "report_worst_slack -digits 5"));
    let load: f64 = ["clk", "hop", "dout"]
        .map(|net| deck.total_capacitance(net))
        .iter()
        .sum();
    assert_close(
        ideal - timer::slack_with(&job, "out.spef"),
        load * 1e12,
        0.03,
    );
}

#[test]
fn the_timer_matches_odd_names() {
    let plain = block::def_job();
    extract(&plain, DEF);
    let slack = timer::slack_with(&plain, "out.spef");
    let names = [
        r"a\[0\]",
        r"m\[1\]\[2\]",
        r"u\/x.y",
        "n$1",
        r"p\[-2\]",
        "0",
        "1e3",
        "0a",
        "gnd",
        "Vdd",
        "a*b",
        "a:b",
    ];
    for name in names {
        let job = block::def_job();
        job.edit("block.def", "- clk ", &format!("- {name} "));
        job.edit("block.def", "u2 ", &format!("i{name} "));
        job.edit("block.v", "clk ", &format!("\\{} ", name.replace('\\', "")));
        job.edit("block.v", "u2 ", &format!("\\i{} ", name.replace('\\', "")));
        extract(&job, DEF);
        assert_eq!(timer::slack_with(&job, "out.spef"), slack, "{name}");
    }
    for port in ["12", "a:b"] {
        let job = block::def_job();
        job.edit("block.def", "dout", port);
        job.edit("block.v", "dout", &format!("\\{port} "));
        extract(&job, DEF);
        assert_eq!(timer::slack_with(&job, "out.spef"), slack, "{port}");
    }
}

/// A timer would open a loop anywhere.
#[test]
fn a_junction_of_four_ways_has_no_loop() {
    let arms = block::named().line(M2, 1.0, &[(100.0, -30.0), (100.0, 50.0)], ["down", "up"]);
    let top = [-30.0, 50.0]
        .into_iter()
        .fold(arms, |top, y| top.square((3, 2), (100.0, y), 1.0));
    let (_, nets) = extract(&block::job(&top), block::GDS);
    let resistors = nets["clk"].lines("*RES");
    let nodes: std::collections::BTreeSet<&String> =
        resistors.iter().flat_map(|words| &words[1..3]).collect();
    assert_eq!(
        (nets["clk"].lines("*CONN").len(), resistors.len()),
        (4, nodes.len() - 1)
    );
    assert_close(nets["clk"].sum("*RES"), 2.0 + 0.03 * (494.0 + 79.0), 0.005);
}

#[test]
fn a_lossy_substrate_is_refused() {
    let top = Cell::new("top")
        .wire((134, 0), 10.0, &[(0.0, 0.0), (50.0, 0.0)])
        .text((134, 25), "A", (0.0, 0.0));
    let message =
        Job::new(&[&top], "ihp-sg13g2").fail_with("extract", "out.spef", "--substrate lossy");
    assert_mentions(&message, &["SPEF cannot hold a lossy substrate"]);
}
