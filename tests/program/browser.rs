//! Headless Chromium, driven through its DevTools protocol on a pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::gds::Point;

/// The shell script that starts Chromium, with its profile folder as `$0`.
///
/// The protocol takes the descriptors 3 and 4. Chromium has no sandbox for root. No host name
/// resolves.
const LAUNCH: &str = r#"[ "$(id -u)" = 0 ] && root=--no-sandbox
    exec "${RLCK_CHROMIUM:-chromium}" $root --headless --disable-gpu --disable-dev-shm-usage \
        --no-first-run --disable-background-networking --disable-component-update \
        --host-resolver-rules="MAP * ~NOTFOUND" --window-size=1400,1000 --user-data-dir="$0" \
        --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1"#;

/// A browser with one page open.
pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    /// The protocol's `sessionId` of the page, or null before there is one.
    session_id: Value,
    last_call_id: u64,
    /// All messages from the browser that answered no call.
    events: Vec<Value>,
    _profile: TempDir,
}

/// The parts of a pixel's colour that the tests look at.
pub struct Colour {
    pub red: u8,
    pub opacity: u8,
}

impl Browser {
    /// Starts a browser, and waits until it has loaded this file.
    pub fn open(page: &Path) -> Self {
        let profile = TempDir::new().unwrap();
        let mut process = Command::new("sh")
            .args(["-c", LAUNCH])
            .arg(profile.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            answers,
            session_id: Value::Null,
            last_call_id: 0,
            events: Vec::new(),
            _profile: profile,
        };

        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let mut attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": target["targetId"], "flatten": true}),
        );
        browser.session_id = attached["sessionId"].take();
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call(
            "Page.navigate",
            json!({"url": format!("file://{}", page.display())}),
        );
        browser.wait_until("location.protocol == 'file:' && document.readyState == 'complete'");
        browser
    }

    /// Calls a method of the protocol, and returns its result. Each message ends with a zero byte.
    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.last_call_id += 1;
        let mut message = json!({"id": self.last_call_id, "method": method, "params": parameters});
        if !self.session_id.is_null() {
            message["sessionId"] = self.session_id.clone();
        }
        let pipe = self.process.stdin.as_mut().unwrap();
        let sent = pipe.write_all(format!("{message}\0").as_bytes());
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            let terminator = bytes.pop();
            assert!(
                sent.is_ok() && terminator.is_some(),
                "these tests need Chromium, which scripts/test installs"
            );
            let mut answer: Value = serde_json::from_slice(&bytes).unwrap();
            if answer["id"] == self.last_call_id {
                return answer["result"].take();
            }
            self.events.push(answer);
        }
    }

    /// The value of a JavaScript expression in the page, which must not throw. A promise is
    /// awaited.
    #[track_caller]
    pub fn eval(&mut self, script: &str) -> Value {
        let mut answer = self.call(
            "Runtime.evaluate",
            json!({"expression": script, "returnByValue": true, "awaitPromise": true}),
        );
        assert!(answer["exceptionDetails"].is_null(), "{answer}");
        answer["result"]["value"].take()
    }

    /// Evaluates a JavaScript condition again and again until it is true.
    fn wait_until(&mut self, condition: &str) {
        while self.eval(condition) != true {}
    }

    /// The text of each element that a CSS selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let selector = json!(selector);
        let script = format!(
            "[...document.querySelectorAll({selector})].map((element) => element.textContent)"
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    /// Where a point of the layout is in the window, in pixels, once the picture is complete.
    pub fn position(&mut self, (x, y): Point) -> [f64; 2] {
        self.wait_until("viewer.canvas.getAttribute('aria-busy') === 'false'");
        let script = format!(
            "{{
                const box = viewer.canvas.getBoundingClientRect();
                const view = viewer.view;
                [box.left + box.width / 2 + ({x} - view.x) * view.scale,
                 box.top + box.height / 2 - ({y} - view.y) * view.scale];
            }}"
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    /// The colour of the picture at a point of the layout.
    pub fn colour(&mut self, at: Point) -> Colour {
        let [x, y] = self.position(at);
        let script = format!(
            "{{
                const box = viewer.canvas.getBoundingClientRect();
                const copy = document.createElement('canvas').getContext('2d');
                copy.drawImage(viewer.canvas, box.left - {x}, box.top + 1 - {y});
                [...copy.getImageData(0, 0, 1, 1).data];
            }}"
        );
        let [red, _, _, opacity]: [u8; 4] = serde_json::from_value(self.eval(&script)).unwrap();
        Colour { red, opacity }
    }

    /// Drags the mouse between two positions in the window. If they are the same, that is a click.
    pub fn drag(&mut self, from: [f64; 2], to: [f64; 2]) {
        for (kind, [x, y]) in [
            ("mousePressed", from),
            ("mouseMoved", to),
            ("mouseReleased", to),
        ] {
            self.call(
                "Input.dispatchMouseEvent",
                json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}),
            );
        }
    }

    /// Turns the mouse wheel at a position in the window, and waits for the page to draw.
    pub fn scroll(&mut self, [x, y]: [f64; 2], pixels_down: f64) {
        self.call(
            "Input.dispatchMouseEvent",
            json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": pixels_down}),
        );
        self.eval(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))",
        );
    }

    /// Clicks the first element that a CSS selector finds with exactly this text.
    #[track_caller]
    pub fn click(&mut self, selector: &str, text: &str) {
        let selector = json!(selector);
        let text = json!(text);
        self.eval(&format!(
            "[...document.querySelectorAll({selector})]
                .find((element) => element.textContent == {text})
                .click()"
        ));
    }

    /// Every event in which the page logged something, threw, or requested anything but itself.
    pub fn complaints(&mut self) -> Vec<String> {
        // Any call collects the events that are waiting in the pipe.
        self.eval("0");
        self.events
            .iter()
            .filter(|event| is_complaint(event))
            .map(Value::to_string)
            .collect()
    }
}

fn is_complaint(event: &Value) -> bool {
    let parameters = &event["params"];
    match event["method"].as_str().unwrap_or_default() {
        "Network.requestWillBeSent" => {
            parameters["type"] != "Document" && parameters["request"]["url"] != "data:,"
        }
        "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" | "Log.entryAdded" => true,
        _ => false,
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe closes.
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
