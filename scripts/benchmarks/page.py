"""Opens a page in headless Chromium, and times its loading, dragging, zooming, and the highlighting of a net.

python scripts/benchmarks/page.py PAGE.html
"""

import base64
import re
import subprocess
import sys
import tempfile
from pathlib import Path

# Runs in the page. It logs its lines in base 64, so that they stay one line of Chromium's log.
STEPS = """
const rest = () => new Promise((done) => setTimeout(done));
const isBusy = () => viewer.canvas.getAttribute("aria-busy") !== "false";
const actions = {
  drag: () => viewer.move({ x: viewer.view.x + 20 / viewer.view.scale }),
  zoom: () => viewer.zoom(4),
  sort: () => tables[0].sort(2),
  highlight: () => tables[0].onPick(tables[0].table.nets[0]),
};
(async () => {
  while (isBusy()) await rest();
  const lines = [`load: drawn after ${performance.now().toFixed(0)} ms`];
  for (const [name, action] of Object.entries(actions)) {
    const start = performance.now();
    action();
    let last = start;
    let longest = 0;
    do {
      await rest();
      const now = performance.now();
      longest = Math.max(longest, now - last);
      last = now;
    } while (isBusy());
    lines.push(`${name}: blocks for at most ${longest.toFixed(0)} ms, drawn after ${(last - start).toFixed(0)} ms`);
  }
  console.log(`times ${btoa(lines.join("\\n"))}`);
})();
"""


def main(page: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "page.html")
        copy.write_text(Path(page).read_text() + f"<script>{STEPS}</script>")
        options = ["--headless", "--disable-gpu", "--disable-background-networking", "--enable-logging=stderr"]
        options += ["--window-size=1440,1000", f"--user-data-dir={folder}", "--remote-debugging-pipe"]
        # Chromium has no sandbox for root, and stays open while the pipe does.
        script = '[ "$(id -u)" = 0 ] && root=--no-sandbox; exec chromium $root "$@" 3<&0 4>/dev/null'
        command = ["sh", "-c", script, "sh", *options, copy.as_uri()]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as browser:
            line = next(line for line in browser.stderr or [] if "CONSOLE" in line)
    found = re.search(r'"times (\S+)"', line)
    print(base64.b64decode(found[1]).decode() if found else line)


if __name__ == "__main__":
    main(sys.argv[1])
