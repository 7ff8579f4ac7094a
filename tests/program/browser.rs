//! Headless Chromium, driven through its DevTools protocol on a pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    session: Value,
    count: u64,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    pub fn open(page: &Path) -> Self {
        let profile = TempDir::new().unwrap();
        // The protocol takes descriptors 3 and 4. Chromium has no sandbox for root, and no name resolves.
        let script = r#"[ "$(id -u)" = 0 ] && root=--no-sandbox
            exec "${RLCK_CHROMIUM:-chromium}" $root --headless --disable-gpu --disable-dev-shm-usage --no-first-run \
                --disable-background-networking --disable-component-update --host-resolver-rules="MAP * ~NOTFOUND" \
                --window-size=1400,1000 --user-data-dir="$0" --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1"#;
        let mut command = Command::new("sh");
        let mut process = command
            .args(["-c", script])
            .arg(profile.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            answers,
            session: Value::Null,
            count: 0,
            events: Vec::new(),
            _profile: profile,
        };
        let target =
            browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        browser.session = browser.call(
            "Target.attachToTarget",
            json!({"targetId": target, "flatten": true}),
        )["sessionId"]
            .take();
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call(
            "Page.navigate",
            json!({"url": format!("file://{}", page.display())}),
        );
        while browser.eval("location.protocol == 'file:' && document.readyState == 'complete'")
            != true
        {}
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.count += 1;
        let mut message = json!({"id": self.count, "method": method, "params": parameters});
        if !self.session.is_null() {
            message["sessionId"] = self.session.clone();
        }
        let sent = self
            .process
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("{message}\0").as_bytes());
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            assert!(
                sent.is_ok() && bytes.pop().is_some(),
                "these tests need Chromium, which scripts/test installs"
            );
            let mut answer: Value = serde_json::from_slice(&bytes).unwrap();
            if answer["id"] == self.count {
                return answer["result"].take();
            }
            self.events.push(answer);
        }
    }

    #[track_caller]
    pub fn eval(&mut self, script: &str) -> Value {
        let mut answer = self.call(
            "Runtime.evaluate",
            json!({"expression": script, "returnByValue": true, "awaitPromise": true}),
        );
        assert!(answer["exceptionDetails"].is_null(), "{answer}");
        answer["result"]["value"].take()
    }

    /// The texts of the elements that a selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let script = format!(
            "[...document.querySelectorAll({})].map((own) => own.textContent)",
            json!(selector)
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    /// Where a point of the layout is in the window, once the picture is complete.
    pub fn place(&mut self, (x, y): (f64, f64)) -> [f64; 2] {
        while self.eval("viewer.canvas.getAttribute('aria-busy')") != "false" {}
        let script = format!(
            "((box, {{ x, y, scale }}) => [box.left + box.width / 2 + ({x} - x) * scale, box.top + box.height / 2 - ({y} - y) * scale])\
             (viewer.canvas.getBoundingClientRect(), viewer.view)"
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    /// The red, green, blue and opacity of the picture at a point of the layout.
    pub fn colour(&mut self, at: (f64, f64)) -> [u8; 4] {
        let [x, y] = self.place(at);
        let script = format!(
            "((box, copy) => (copy.drawImage(viewer.canvas, box.left - {x}, box.top + 1 - {y}), [...copy.getImageData(0, 0, 1, 1).data]))\
             (viewer.canvas.getBoundingClientRect(), document.createElement('canvas').getContext('2d'))"
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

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

    pub fn scroll(&mut self, [x, y]: [f64; 2], down: f64) {
        self.call(
            "Input.dispatchMouseEvent",
            json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": down}),
        );
        self.eval(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))",
        );
    }

    /// Clicks the first element that a selector finds with this text.
    #[track_caller]
    pub fn click(&mut self, selector: &str, text: &str) {
        self.eval(&format!(
            "[...document.querySelectorAll({})].find((own) => own.textContent == {}).click()",
            json!(selector),
            json!(text)
        ));
    }

    /// What the page has logged, thrown or asked for, besides itself.
    pub fn complaints(&mut self) -> Vec<String> {
        self.eval("0");
        let is_complaint = |event: &&Value| match event["method"].as_str().unwrap_or_default() {
            "Network.requestWillBeSent" => {
                event["params"]["type"] != "Document"
                    && event["params"]["request"]["url"] != "data:,"
            }
            method => [
                "Runtime.exceptionThrown",
                "Runtime.consoleAPICalled",
                "Log.entryAdded",
            ]
            .contains(&method),
        };
        self.events
            .iter()
            .filter(is_complaint)
            .map(Value::to_string)
            .collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe does.
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
