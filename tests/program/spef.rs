//! SPEF: its sums, its names, and what a timer makes of it.

use std::collections::{BTreeMap, BTreeSet};

use crate::block::{self, DEF, GDS};
use crate::gds::{Cell, IHP_TOP_METAL_2, M2, M2_PIN, M3};
use crate::run::{Extracted, IHP, Job, UNIFORM, assert_close, assert_mentions};
use crate::timer;

/// One `*D_NET` of a SPEF file.
#[derive(Debug)]
pub struct Net {
    /// The total capacitance that the net's first line states, in fF.
    total: f64,
    /// The lines under each keyword such as `*CAP`, split into words, with mapped names spelled
    /// out.
    sections: BTreeMap<String, Vec<Vec<String>>>,
}

/// The nets of a SPEF file, by name.
pub type Nets = BTreeMap<String, Net>;

impl Net {
    /// The lines of a section such as `*RES`, or none if the net lacks it.
    pub fn lines(&self, section: &str) -> &[Vec<String>] {
        self.sections.get(section).map_or(&[], Vec::as_slice)
    }

    /// The sum of the values of a section, in the file's unit.
    pub fn sum(&self, section: &str) -> f64 {
        self.lines(section).iter().map(|words| value(words)).sum()
    }

    /// The `*CAP` lines that have two nodes.
    fn couplings(&self) -> Vec<&Vec<String>> {
        self.lines("*CAP")
            .iter()
            .filter(|words| words.len() == 4)
            .collect()
    }
}

/// The value of an element, which is the last word of its line.
fn value(words: &[String]) -> f64 {
    words[words.len() - 1].parse().unwrap()
}

fn parse(text: &str) -> Nets {
    let mut parts = text.split("\n*D_NET ");
    let header = parts.next().unwrap();
    let name_map = header.split("*NAME_MAP\n").nth(1).unwrap();
    let names: BTreeMap<&str, &str> = name_map
        .lines()
        .map_while(|line| line.split_once(' '))
        .collect();
    let spelled_out = |word: &str| match word.split_once(':') {
        Some((index, pin)) if names.contains_key(index) => format!("{}:{pin}", names[index]),
        _ => word.to_string(),
    };

    let mut nets = Nets::new();
    for part in parts {
        let mut lines = part.lines();
        let (index, total) = lines.next().unwrap().split_once(' ').unwrap();
        let mut net = Net {
            total: total.parse().unwrap(),
            sections: BTreeMap::new(),
        };
        let mut section = "";
        for line in lines {
            if line.contains(' ') {
                let words = line.split(' ').map(spelled_out).collect();
                net.sections.entry(section.into()).or_default().push(words);
            } else {
                section = line;
            }
        }
        nets.insert(names[index].to_string(), net);
    }
    nets
}

/// Runs `rlck extract`, and returns its usual results and the nets of its SPEF, which is left in
/// `out.spef`.
pub fn extract(job: &Job, options: &str) -> (Extracted, Nets) {
    let extracted = job.extract(&format!("{options} -o out.spef"));
    (extracted, parse(&job.read("out.spef")))
}

/// Runs `rlck extract`, and returns the nets of its SPEF.
pub fn nets(job: &Job, options: &str) -> Nets {
    let (_, nets) = extract(job, options);
    nets
}

/// Two wires side by side, from A to B and from C to D.
fn pair() -> Job {
    let top = Cell::new("pair")
        .straight(M3, 4.0, 0.0, 500.0, ["A", "B"])
        .straight(M3, 4.0, 8.0, 500.0, ["C", "D"]);
    Job::new(&[&top], UNIFORM)
}

#[test]
fn two_wires_have_the_totals_of_the_deck_and_each_coupling_in_both() {
    for model in ["rc", "rlc"] {
        let (extracted, nets) = extract(&pair(), &format!("--model {model} --freq 1MHz"));
        let maxwell = extracted.capacitance(&["A", "C"]);
        for (k, name) in ["A", "C"].into_iter().enumerate() {
            let net = &nets[name];
            assert_close(net.total, net.sum("*CAP"), 1e-5);
            assert_close(net.total * 1e-15, maxwell[k][k], 1e-4);
            let coupling: f64 = net.couplings().iter().map(|words| value(words)).sum();
            assert_close(coupling * 1e-15, -maxwell[0][1], 1e-4);
            assert_close(net.sum("*RES"), 0.011 * 500.0 / 4.0, 1e-3);
            assert!(
                net.lines("*CAP")
                    .iter()
                    .all(|words| value(words).is_sign_positive())
            );
            assert!(net.lines("*INDUC").is_empty());
        }

        // The other net lists each coupling with the same value and its nodes swapped.
        for words in nets["A"].couplings() {
            let swapped = [2, 1, 3].map(|k| words[k].as_str());
            assert!(
                nets["C"]
                    .couplings()
                    .iter()
                    .any(|other| other[1..] == swapped)
            );
        }
    }
}

#[test]
fn inductance_is_written_only_on_request() {
    let (extracted, nets) = extract(&pair(), "--spef-inductance --nets A");
    let inductance: f64 = extracted.values("L").iter().sum();
    assert_close(nets["A"].sum("*INDUC"), inductance, 1e-4);
    assert!(nets["C"].lines("*INDUC").is_empty());
}

#[test]
fn floating_metal_becomes_the_ground_capacitance_that_it_causes() {
    let top = Cell::new("top")
        .straight(M3, 10.0, 0.0, 100.0, ["A", "B"])
        .rectangle(M2, [10.0, -9.0, 90.0, 9.0]);
    let (extracted, nets) = extract(&Job::new(&[&top], UNIFORM), "--model rc");
    assert_eq!(nets.len(), 1);
    let farads = nets["A"].total * 1e-15;
    assert_close(farads, extracted.capacitance(&["A"])[0][0], 0.01);
    assert!(farads < 0.95 * extracted.total_capacitance("A"));
}

#[test]
fn a_block_has_its_connections_and_directions_but_no_supplies() {
    let signals = nets(&block::def_job(), DEF);
    let names: Vec<&String> = signals.keys().collect();
    assert_eq!(names, ["clk", "din", "dout", "hop"]);
    let connections = |name: &str| -> Vec<String> {
        signals[name]
            .lines("*CONN")
            .iter()
            .map(|words| words.join(" "))
            .collect()
    };
    assert_eq!(connections("clk"), ["*I u1:Y O *D inv", "*I u2:A I *D inv"]);
    assert_eq!(connections("din"), ["*P din I", "*I u1:A I *D inv"]);

    let by_request = nets(&block::def_job(), &format!("{DEF} --nets VDD"));
    assert!(by_request.contains_key("VDD"));
}

/// Each inverter of the library takes 1 ps for each fF, and the wires' resistance adds under 1% to
/// that.
#[test]
fn the_timer_finds_the_delay_of_the_wires() {
    let job = block::def_job();
    let (extracted, _) = extract(&job, DEF);
    let ideal_slack = timer::slack(&timer::run(&job, "report_worst_slack -digits 5"));
    let added_ns = ideal_slack - timer::slack_with(&job, "out.spef");
    let farads: f64 = ["clk", "hop", "dout"]
        .map(|net| extracted.total_capacitance(net))
        .iter()
        .sum();
    assert_close(added_ns, farads * 1e12, 0.03);
}

#[test]
fn the_timer_matches_odd_names() {
    let slack_of = |job: &Job| {
        extract(job, DEF);
        timer::slack_with(job, "out.spef")
    };
    let plain_slack = slack_of(&block::def_job());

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
        // DEF escapes single characters, and Verilog the whole name.
        let unescaped = name.replace('\\', "");
        let job = block::def_job();
        job.edit("block.def", "- clk ", &format!("- {name} "));
        job.edit("block.def", "u2 ", &format!("i{name} "));
        job.edit("block.v", "clk ", &format!("\\{unescaped} "));
        job.edit("block.v", "u2 ", &format!("\\i{unescaped} "));
        assert_eq!(slack_of(&job), plain_slack, "{name}");
    }
    for port in ["12", "a:b"] {
        let job = block::def_job();
        job.edit("block.def", "dout", port);
        job.edit("block.v", "dout", &format!("\\{port} "));
        assert_eq!(slack_of(&job), plain_slack, "{port}");
    }
}

/// A timer opens a loop of resistors at an arbitrary place, so a net must be a tree.
#[test]
fn a_junction_of_four_ways_has_no_loop() {
    let ends = [(100.0, -30.0), (100.0, 50.0)];
    let top = block::named()
        .line(M2, 1.0, &ends, ["down", "up"])
        .square(M2_PIN, ends[0], 1.0)
        .square(M2_PIN, ends[1], 1.0);
    let clk = &nets(&block::job(&top), GDS)["clk"];
    let resistors = clk.lines("*RES");
    let nodes: BTreeSet<&String> = resistors.iter().flat_map(|words| &words[1..3]).collect();
    assert_eq!(clk.lines("*CONN").len(), 4);
    assert_eq!(resistors.len(), nodes.len() - 1);
    assert_close(clk.sum("*RES"), 2.0 + 0.03 * (494.0 + 79.0), 0.005);
}

#[test]
fn a_lossy_substrate_is_refused() {
    let top = Cell::new("top")
        .wire(IHP_TOP_METAL_2, 10.0, &[(0.0, 0.0), (50.0, 0.0)])
        .label(IHP_TOP_METAL_2, "A", (0.0, 0.0));
    let message = Job::new(&[&top], IHP).fail_with("extract", "out.spef", "--substrate lossy");
    assert_mentions(&message, &["SPEF cannot hold a lossy substrate"]);
}
