//! The HTML page in Chromium, and the markers in KLayout.

use serde_json::Value;

use crate::browser::Browser;
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{
    Job, UNIFORM, assert_close, assert_mentions, assert_success, list, number, string,
};

/// A net name that would be markup if it were not escaped.
const MARKUP_NAME: &str = "<b>&\"";

/// A net name that would end the page's script if it were not escaped.
const SCRIPT_NAME: &str = "</script><img/src=x>'\\";

/// Two wires with awkward names at y = 0 and 12, a return, a stub at right angles, and a label on
/// no metal.
fn bus() -> Job {
    let cell = Cell::new("<i>top")
        .straight(M3, 8.0, 0.0, 400.0, [MARKUP_NAME, "far"])
        .straight(M3, 8.0, 12.0, 300.0, [SCRIPT_NAME, "quiet"])
        .straight(M3, 8.0, -40.0, 400.0, ["VSS", "VSS"])
        .line(M1, 8.0, &[(200.0, 60.0), (200.0, 100.0)], ["short", "stub"])
        .label(M2, "lost", (350.0, 80.0));
    Job::new(&[&cell], UNIFORM)
}

/// Runs a subcommand and opens its page. The report is left in `out.json`.
fn open_page(job: &Job, command: &str, options: &str) -> Browser {
    job.report(command, &format!("{options} --html page.html"));
    Browser::open(&job.path("page.html"))
}

/// Asserts that the page had no error, made no request, and turned no name into markup.
#[track_caller]
fn assert_clean(mut browser: Browser) {
    assert_eq!(browser.complaints(), [""; 0]);
    assert_eq!(
        browser.texts("main b:not(:empty), main img, main h1 i"),
        [""; 0]
    );
}

#[test]
fn names_are_text_and_the_table_leads_to_the_picture() {
    let job = bus();
    let mut browser = open_page(&job, "extract", "");
    assert_eq!(browser.texts("h1, title"), ["<i>top"; 2]);
    assert_mentions(
        &browser.texts(".warnings li")[0],
        &["label-off-metal", "\"lost\""],
    );

    // A second click on a column reverses its order.
    let net_names = ".beside tbody td:first-child";
    browser.click("th button", "Sum of R");
    let sorted = browser.texts(net_names);
    assert_eq!(sorted.len(), 4);
    assert!(sorted.contains(&MARKUP_NAME.into()), "{sorted:?}");
    assert!(sorted.contains(&SCRIPT_NAME.into()), "{sorted:?}");
    browser.click("th button", "Sum of R");
    assert_eq!(browser.texts(net_names)[0], sorted[3]);

    let on_first_wire = (150.0, 0.0);
    let on_second_wire = (150.0, 12.0);
    let usual_opacity = browser.colour(on_first_wire).opacity;
    assert!(usual_opacity > 100);
    assert_eq!(browser.colour(on_second_wire).opacity, usual_opacity);
    assert_eq!(browser.colour((150.0, -20.0)).opacity, 0);

    // A click in the table brings out that net in the picture.
    browser.click(net_names, MARKUP_NAME);
    assert!(browser.colour(on_first_wire).opacity > usual_opacity);
    assert!(browser.colour(on_second_wire).opacity < usual_opacity / 2);

    // A click in the picture selects that net in the table.
    let position = browser.position(on_second_wire);
    browser.drag(position, position);
    assert_eq!(
        browser.texts(".beside [aria-selected=true] td:first-child"),
        [SCRIPT_NAME]
    );
    assert_clean(browser);
}

#[test]
fn the_picture_pans_zooms_and_switches_layers() {
    let job = bus();
    let mut browser = open_page(&job, "extract", "--model rc");
    let stub = (200.0, 80.0);
    let wire_end = (400.0, 0.0);
    let [x, y] = browser.position(stub);
    let span = browser.position(wire_end)[0] - x;

    // The stub follows the mouse, and stays under it while the wheel doubles the scale.
    let target = [x - 50.0, y + 30.0];
    browser.drag([x, y], target);
    browser.scroll(target, -300.0);
    let moved = browser.position(stub);
    for axis in [0, 1] {
        assert!(
            (moved[axis] - target[axis]).abs() < 2.0,
            "{moved:?} is not {target:?}"
        );
    }
    assert_close(browser.position(wire_end)[0] - moved[0], 2.0 * span, 1e-6);

    let on_stub = (202.0, 75.0);
    let solid = browser.colour(on_stub).opacity;
    browser.click("label", "mesh");
    assert!((1..solid).contains(&browser.colour(on_stub).opacity));
    browser.click("label", "m1");
    assert_eq!(browser.colour(on_stub).opacity, 0);
    assert_clean(browser);
}

/// The current density that a sweep's page holds for one of its frequencies, in 1/µm² for a unit
/// current.
///
/// The 2000 samples lie 10 nm apart, across the middle of a strip that is 400 µm by 20 µm.
fn density_across_strip(browser: &mut Browser, frequency_index: usize) -> Vec<f64> {
    let script = format!(
        "Array.from({{ length: 2000 }}, (_, k) =>
            10 ** (viewer.painter.densities[{frequency_index}][0].at(201, k / 100 - 9.995) / 100))"
    );
    serde_json::from_value(browser.eval(&script)).unwrap()
}

#[test]
fn a_sweep_shows_its_curves_and_current_that_crowds_to_the_edges() {
    let strip = Cell::new("strip").straight(M3, 20.0, 0.0, 400.0, ["A", "B"]);
    let job = Job::new(&[&strip], UNIFORM);
    let stack: Value = serde_json::from_str(&std::fs::read_to_string(UNIFORM).unwrap()).unwrap();
    let even_density = 1.0 / (20.0 * number(&stack["conductors"][2], "thickness"));

    for model in ["rl", "rlc"] {
        let options = format!("--port A:B --freq 1MHz:5GHz:30:log --model {model}");
        let mut browser = open_page(&job, "sweep", &options);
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

        for density in density_across_strip(&mut browser, 0) {
            assert_close(density, even_density, 0.02);
        }

        let crowded = density_across_strip(&mut browser, 1);
        // The filaments differ in phase, so their magnitudes add up to a little more than the
        // whole.
        let mean = crowded.iter().sum::<f64>() / 2000.0;
        assert!((1.0..1.07).contains(&(mean / even_density)));
        // A thin strip without loss has 2/π of the mean density in its middle.
        let middle = crowded[1000] / even_density;
        assert!((0.6..0.8).contains(&middle), "{middle}");
        let edge = crowded[5] / even_density;
        assert!(edge > 2.0, "{edge}");
        assert_close(crowded[5], crowded[1994], 0.03);

        assert!(browser.colour((201.0, 9.5)).red > browser.colour((201.0, 0.0)).red);
        assert_clean(browser);
    }
}

#[test]
fn a_transient_a_screen_and_a_study_have_pages() {
    let job = bus();
    let mut browser = open_page(&job, "transient", "--drive far");
    assert_eq!(browser.texts(".plot h2"), ["Driven nets", "Quiet nets"]);
    assert!(browser.texts(".keys span").contains(&MARKUP_NAME.into()));
    assert_clean(browser);

    let mut browser = open_page(&job, "screen", "--driver 10ohm --rise-time 10ps");
    let report = job.read_json("out.json");
    let ranked: Vec<&str> = list(&report, "nets")
        .iter()
        .map(|net| string(net, "net"))
        .collect();
    assert_eq!(browser.texts("tbody td:first-child"), ranked);
    browser.click("td", MARKUP_NAME);
    assert!(browser.colour((150.0, 0.0)).opacity > 3 * browser.colour((150.0, 12.0)).opacity);
    assert_clean(browser);

    let study = "--tech kanamoto-100nm --layer m3 --policy rise-time --html rules.html";
    assert_success(&job.rlck(&["rules"], study));
    let mut browser = Browser::open(&job.path("rules.html"));
    let titles = browser.texts(".plot title");
    for kind in ["Fitted: ", "Simulated: "] {
        assert!(
            titles
                .iter()
                .filter(|title| title.starts_with(kind))
                .count()
                >= 9
        );
    }
    assert_clean(browser);
}

#[test]
fn the_browser_notices_errors_and_requests() {
    let job = bus();
    job.write(
        "bad.html",
        "<img src='missing.png'><script>undefined.x</script>",
    );
    let complaints = Browser::open(&job.path("bad.html")).complaints().concat();
    assert_mentions(
        &complaints,
        &["Network.requestWillBeSent", "Runtime.exceptionThrown"],
    );
}

/// An item of a marker database, as KLayout reads it.
#[derive(Debug)]
struct Marker {
    category: String,
    text: String,
    /// The area of its polygons, in µm².
    area: f64,
}

/// Runs a subcommand on [`bus`], and returns the markers that it writes.
fn markers(command: &str, options: &str) -> Vec<Marker> {
    const READ: &str = "
import json, klayout.db, klayout.rdb
base = klayout.rdb.ReportDatabase('')
base.load('out.lyrdb')
assert base.top_cell_name == '<i>top'
print(json.dumps([{
    'category': base.category_by_id(item.category_id()).name(),
    'text': next(item.each_value()).string(),
    'area': sum(value.polygon().area() for value in item.each_value() if value.is_polygon()),
} for item in base.each_item()]))";
    let job = bus();
    job.report(command, &format!("{options} -o out.lyrdb"));
    let output = job.python(&["-c", READ]);
    let items: Vec<Value> =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let marker = |item: &Value| Marker {
        category: string(item, "category").into(),
        text: string(item, "text").into(),
        area: number(item, "area"),
    };
    items.iter().map(marker).collect()
}

fn in_category<'a>(markers: &'a [Marker], category: &str) -> Vec<&'a Marker> {
    markers
        .iter()
        .filter(|marker| marker.category == category)
        .collect()
}

#[test]
fn klayout_reads_the_markers() {
    let extracted = markers("extract", "--model auto --driver 10ohm --rise-time 10ps");
    let flagged = in_category(&extracted, "flagged nets");
    let text = format!("{MARKUP_NAME} needs inductance");
    assert!(
        flagged
            .iter()
            .any(|marker| marker.text == text && marker.area == 3200.0),
        "{extracted:?}"
    );
    let strongest = in_category(&extracted, "strongest couplings")[0];
    assert_mentions(&strongest.text, &[MARKUP_NAME, SCRIPT_NAME, ": C "]);
    assert!((2400.0..=5600.0).contains(&strongest.area), "{strongest:?}");
    let terminals: Vec<&str> = in_category(&extracted, "terminals")
        .iter()
        .map(|marker| marker.text.as_str())
        .collect();
    assert_eq!(
        terminals,
        [
            SCRIPT_NAME,
            MARKUP_NAME,
            "VSS",
            "far",
            "quiet",
            "short",
            "stub"
        ]
    );
    assert_mentions(
        &in_category(&extracted, "label-off-metal")[0].text,
        &["\"lost\""],
    );

    let screened = markers("screen", "--driver 10ohm --rise-time 10ps");
    let flagged = in_category(&screened, "flagged nets");
    assert!(
        flagged
            .iter()
            .any(|marker| marker.text.starts_with("short: no-return") && marker.area == 320.0),
        "{screened:?}"
    );
    assert_mentions(
        &in_category(&screened, "strongest couplings")[0].text,
        &["inductive crosstalk"],
    );

    let swept = markers(
        "sweep",
        &format!("--model rl --freq 1GHz --port far:{MARKUP_NAME} --port short:stub"),
    );
    assert_eq!(in_category(&swept, "strongest couplings")[0].area, 3520.0);
}
