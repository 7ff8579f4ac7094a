//! The page in Chromium, and the markers in KLayout.

use serde_json::Value;

use crate::browser::Browser;
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions, python, rlck};

const ODD: &str = "<b>&\"";
const CLOSING: &str = "</script><img/src=x>'\\";

fn bus() -> Job {
    let cell = Cell::new("<i>top")
        .line(M3, 8.0, &[(0.0, 0.0), (400.0, 0.0)], [ODD, "far"])
        .line(M3, 8.0, &[(0.0, 12.0), (300.0, 12.0)], [CLOSING, "quiet"])
        .line(M3, 8.0, &[(0.0, -40.0), (400.0, -40.0)], ["VSS", "VSS"])
        .line(M1, 8.0, &[(200.0, 60.0), (200.0, 100.0)], ["short", "stub"])
        .label(M2, "lost", (350.0, 80.0));
    Job::new(&[&cell], UNIFORM)
}

fn page(job: &Job, command: &str, options: &str) -> (Value, Browser) {
    let report = job.report(command, &format!("{options} --html page.html"));
    (report, Browser::open(&job.folder.path().join("page.html")))
}

#[track_caller]
fn assert_quiet(mut browser: Browser) {
    assert_eq!(browser.complaints(), [""; 0]);
    assert_eq!(
        browser.texts("main b:not(:empty), main img, main h1 i"),
        [""; 0]
    );
}

#[test]
fn names_are_text_and_the_table_leads_to_the_picture() {
    let job = bus();
    let (_, mut browser) = page(&job, "extract", "");
    let names = ".beside tbody td:first-child";
    assert_eq!(browser.texts("h1, title"), ["<i>top"; 2]);
    assert_mentions(
        &browser.texts(".warnings li")[0],
        &["label-off-metal", "\"lost\""],
    );
    browser.click("th button", "Sum of R");
    let sorted = browser.texts(names);
    assert!(
        sorted.contains(&ODD.into()) && sorted.contains(&CLOSING.into()),
        "{sorted:?}"
    );
    browser.click("th button", "Sum of R");
    assert_eq!((sorted.len(), &browser.texts(names)[0]), (4, &sorted[3]));

    let (odd, other) = ((150.0, 0.0), (150.0, 12.0));
    let plain = browser.colour(odd)[3];
    assert!(
        plain > 100 && browser.colour(other)[3] == plain && browser.colour((150.0, -20.0))[3] == 0
    );
    browser.click(names, ODD);
    assert!(browser.colour(odd)[3] > plain && browser.colour(other)[3] < plain / 2);
    let at = browser.place(other);
    browser.drag(at, at);
    assert_eq!(
        browser.texts(".beside [aria-selected=true] td:first-child"),
        [CLOSING]
    );
    assert_quiet(browser);
}

#[test]
fn the_picture_pans_zooms_and_switches_layers() {
    let job = bus();
    let (_, mut browser) = page(&job, "extract", "--model rc");
    let (wire, end) = ((200.0, 80.0), (400.0, 0.0));
    let ([x, y], span) = (
        browser.place(wire),
        browser.place(end)[0] - browser.place(wire)[0],
    );
    browser.drag([x, y], [x - 50.0, y + 30.0]);
    browser.scroll([x - 50.0, y + 30.0], -300.0);
    let moved = browser.place(wire);
    assert!(
        (moved[0] - x + 50.0).abs() < 2.0 && (moved[1] - y - 30.0).abs() < 2.0,
        "{moved:?} from {x}, {y}"
    );
    assert_close(browser.place(end)[0] - moved[0], 2.0 * span, 1e-6);
    let beside = (202.0, 75.0);
    let solid = browser.colour(beside)[3];
    browser.click("label", "mesh");
    assert!((1..solid).contains(&browser.colour(beside)[3]));
    browser.click("label", "m1");
    assert_eq!(browser.colour(beside)[3], 0);
    assert_quiet(browser);
}

#[test]
fn a_sweep_shows_its_curves_and_current_that_crowds_to_the_edges() {
    let job = Job::new(
        &[&Cell::new("strip").line(M3, 20.0, &[(0.0, 0.0), (400.0, 0.0)], ["A", "B"])],
        UNIFORM,
    );
    for model in ["rl", "rlc"] {
        let (_, mut browser) = page(
            &job,
            "sweep",
            &format!("--port A:B --freq 1MHz:5GHz:30:log --model {model}"),
        );
        assert_eq!(
            browser.texts(".plot h2"),
            [
                "Inductance",
                "Quality factor",
                "Resistance",
                "Magnitude of S",
                "Phase of S"
            ]
        );
        // In 1/µm² across the middle, in steps of 10 nm.
        let mut across = |shown: usize| -> Vec<f64> {
            let script = format!(
                "Array.from({{ length: 2000 }}, (_, k) => 10 ** (viewer.painter.densities[{shown}][0].at(201, k / 100 - 9.995) / 100))"
            );
            serde_json::from_value(browser.eval(&script)).unwrap()
        };
        let (slow, fast) = (across(0), across(1));
        let stack: Value =
            serde_json::from_str(&std::fs::read_to_string(UNIFORM).unwrap()).unwrap();
        let even = 1.0 / (20.0 * stack["conductors"][2]["thickness"].as_f64().unwrap());
        slow.iter()
            .for_each(|&density| assert_close(density, even, 0.02));
        // The lanes differ in phase, so their sizes add up to a little more than the whole.
        assert!((1.0..1.07).contains(&(fast.iter().sum::<f64>() / 2000.0 / even)));
        // A thin strip without loss has 2/π of the mean in its middle.
        assert!(
            (0.6..0.8).contains(&(fast[1000] / even)) && fast[5] > 2.0 * even,
            "{} and {}",
            fast[1000],
            fast[5]
        );
        assert_close(fast[5], fast[1994], 0.03);
        assert!(browser.colour((201.0, 9.5))[0] > browser.colour((201.0, 0.0))[0]);
        assert_quiet(browser);
    }
}

#[test]
fn a_transient_a_screen_and_a_study_have_pages() {
    let job = bus();
    let (_, mut browser) = page(&job, "transient", "--drive far");
    assert_eq!(browser.texts(".plot h2"), ["Driven nets", "Quiet nets"]);
    assert!(browser.texts(".keys span").contains(&ODD.into()));
    assert_quiet(browser);

    let (report, mut browser) = page(&job, "screen", "--driver 10ohm --rise-time 10ps");
    let ranked: Vec<&str> = report["nets"]
        .as_array()
        .unwrap()
        .iter()
        .map(|net| net["net"].as_str().unwrap())
        .collect();
    assert_eq!(browser.texts("tbody td:first-child"), ranked);
    browser.click("td", ODD);
    assert!(browser.colour((150.0, 0.0))[3] > 3 * browser.colour((150.0, 12.0))[3]);
    assert_quiet(browser);

    let study = "rules --tech kanamoto-100nm --layer m3 --policy rise-time --html rules.html";
    assert!(
        rlck(job.folder.path(), &study.split(' ').collect::<Vec<_>>())
            .status
            .success()
    );
    let mut browser = Browser::open(&job.folder.path().join("rules.html"));
    let titles = browser.texts(".plot title");
    assert!(
        ["Fitted: ", "Simulated: "].iter().all(|kind| titles
            .iter()
            .filter(|own| own.starts_with(kind))
            .count()
            >= 9)
    );
    assert_quiet(browser);
}

#[test]
fn the_browser_notices_errors_and_requests() {
    let job = bus();
    job.write(
        "bad.html",
        "<img src='missing.png'><script>undefined.x</script>",
    );
    let complaints = Browser::open(&job.folder.path().join("bad.html"))
        .complaints()
        .concat();
    assert_mentions(
        &complaints,
        &["Network.requestWillBeSent", "Runtime.exceptionThrown"],
    );
}

/// The category, text and area of each marker, as KLayout reads them.
fn markers(job: &Job, command: &str, options: &str) -> Vec<(String, String, f64)> {
    const READ: &str = "import json, klayout.db, klayout.rdb
base = klayout.rdb.ReportDatabase('')
base.load('out.lyrdb')
assert base.top_cell_name == '<i>top'
print(json.dumps([(base.category_by_id(item.category_id()).name(), next(item.each_value()).string(),
    sum(value.polygon().area() for value in item.each_value() if value.is_polygon())) for item in base.each_item()]))";
    job.report(command, &format!("{options} -o out.lyrdb"));
    let output = python()
        .current_dir(job.folder.path())
        .args(["-c", READ])
        .output()
        .unwrap();
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

#[test]
fn klayout_reads_the_markers() {
    let job = bus();
    let of = |all: &[(String, String, f64)], category: &str| -> Vec<(String, f64)> {
        all.iter()
            .filter(|own| own.0 == category)
            .map(|own| (own.1.clone(), own.2))
            .collect()
    };
    let all = markers(
        &job,
        "extract",
        "--model auto --driver 10ohm --rise-time 10ps",
    );
    assert!(
        of(&all, "flagged nets").contains(&(format!("{ODD} needs inductance"), 3200.0)),
        "{all:?}"
    );
    let strongest = &of(&all, "strongest couplings")[0];
    assert_mentions(&strongest.0, &[ODD, CLOSING, ": C "]);
    assert!((2400.0..=5600.0).contains(&strongest.1), "{strongest:?}");
    let terminals: Vec<String> = of(&all, "terminals").into_iter().map(|own| own.0).collect();
    assert_eq!(
        terminals,
        [CLOSING, ODD, "VSS", "far", "quiet", "short", "stub"]
    );
    assert_mentions(&of(&all, "label-off-metal")[0].0, &["\"lost\""]);

    let all = markers(&job, "screen", "--driver 10ohm --rise-time 10ps");
    assert!(
        of(&all, "flagged nets")
            .iter()
            .any(|own| own.0.starts_with("short: no-return") && own.1 == 320.0),
        "{all:?}"
    );
    assert_mentions(
        &of(&all, "strongest couplings")[0].0,
        &["inductive crosstalk"],
    );
    let all = markers(
        &job,
        "sweep",
        &format!("--model rl --freq 1GHz --port far:{ODD} --port short:stub"),
    );
    assert_eq!(of(&all, "strongest couplings")[0].1, 3520.0);
}
