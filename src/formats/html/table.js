// A table that sorts by any column and filters by its text. A row may belong to a net, which a click on it picks.

/** Only this many rows are in the document at first, since a block has tens of thousands. */
const FIRST_ROW_COUNT = 200;
/** A longer table gets a search field. */
const MAX_ROWS_WITHOUT_SEARCH = 12;
/** A row this close to the top is hidden by the header, and one this close to the bottom is cut off. */
const HEADER_PIXELS = 28;
const ROW_PIXELS = 20;

class Table {
  /** `onPick` is called with the net of a row that is clicked, or with `null` if that net was already marked. */
  constructor(table, onPick) {
    this.table = table;
    this.onPick = onPick;
    /** The indices of all rows, as they are sorted. */
    this.order = [...table.rows.keys()];
    this.filter = "";
    this.rowLimit = FIRST_ROW_COUNT;
    this.markedNet = null;

    this.headers = table.columns.map(([name], column) =>
      html("th", { class: this.kindOf(column) }, html("button", { click: () => this.sort(column) }, name)),
    );
    this.body = html("tbody");
    this.moreButton = html("button", { class: "more", click: () => this.showMore() });
    const head = html("thead", {}, html("tr", {}, this.headers));
    this.scroller = html("div", { class: "scroll" }, html("table", {}, head, this.body), this.moreButton);
    const bar = html("div", { class: "bar" }, html("h2", {}, table.title), this.searchField());
    this.node = html("section", { class: "card table" }, bar, this.scroller);
    this.render();
  }

  /** The field that filters the rows. `null` for a short table, or for one that does not start with a name. */
  searchField() {
    if (this.table.rows.length <= MAX_ROWS_WITHOUT_SEARCH || this.kindOf(0) !== "text") return null;
    const input = (event) => {
      this.filter = event.target.value.toLowerCase();
      this.render();
    };
    return html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter", input });
  }

  /** Whether a column holds "text" or a "number". This is also the CSS class of its cells. */
  kindOf(column) {
    return typeof this.table.rows[0][column] === "string" ? "text" : "number";
  }

  showMore() {
    this.rowLimit *= 2;
    this.render();
  }

  /** Sorts text from A and numbers from the largest, or reverses the column's order. Empty cells always come last. */
  sort(column) {
    const isText = this.kindOf(column) === "text";
    const previous = this.headers[column].getAttribute("aria-sort");
    const ascending = previous ? previous === "descending" : isText;
    for (const header of this.headers) header.removeAttribute("aria-sort");
    this.headers[column].setAttribute("aria-sort", ascending ? "ascending" : "descending");

    const collator = new Intl.Collator("en", { numeric: true });
    this.order.sort((first, second) => {
      const a = this.table.rows[first][column];
      const b = this.table.rows[second][column];
      if (a === null || b === null) return Number(a === null) - Number(b === null);
      const comparison = isText ? collator.compare(a, b) : a - b;
      return ascending ? comparison : -comparison;
    });
    this.render();
  }

  matchesFilter(row) {
    return this.table.rows[row].some((cell) => typeof cell === "string" && cell.toLowerCase().includes(this.filter));
  }

  isMarked(row) {
    return this.markedNet !== null && this.table.nets[row] === this.markedNet;
  }

  rowElement(row) {
    const { rows, columns, nets } = this.table;
    const click = () => this.onPick(this.isMarked(row) ? null : nets[row]);
    const keydown = (event) => {
      if (event.key === "Enter") click();
    };
    const controls = nets[row] === null ? {} : { tabindex: 0, click, keydown };
    const cells = rows[row].map((value, column) => {
      const [, unit] = columns[column];
      return html("td", { class: this.kindOf(column) }, typeof value === "string" ? value : formatValue(value, unit));
    });
    return html("tr", { ...controls, "aria-selected": String(this.isMarked(row)) }, cells);
  }

  /** Lists the first rows that pass the filter, and any later ones of the marked net. */
  render() {
    const matching = this.filter ? this.order.filter((row) => this.matchesFilter(row)) : this.order;
    const shown = matching.filter((row, position) => position < this.rowLimit || this.isMarked(row));
    this.body.replaceChildren(...shown.map((row) => this.rowElement(row)));
    this.moreButton.textContent = `Show more of the ${matching.length} rows`;
    this.moreButton.hidden = shown.length === matching.length;
  }

  /** Highlights the rows of a net, or none for `null`, and scrolls the first of them into view. */
  mark(net) {
    const hadFocus = this.body.contains(document.activeElement);
    this.markedNet = net;
    this.render();
    const row = this.body.querySelector('[aria-selected="true"]');
    if (!row) return;
    const { scrollTop, clientHeight } = this.scroller;
    if (hadFocus) row.focus({ preventScroll: true });
    const isAbove = row.offsetTop < scrollTop + HEADER_PIXELS;
    const isBelow = row.offsetTop > scrollTop + clientHeight - ROW_PIXELS;
    if (isAbove || isBelow) this.scroller.scrollTop = row.offsetTop - clientHeight / 2;
  }
}
