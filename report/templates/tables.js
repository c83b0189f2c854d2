// Tables that sort and download. Text from a feed only ever becomes a text node.
const natural = new Intl.Collator("en", { numeric: true });
const element = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
// A table with this column links its `Station` cells to their pages, and shows the code only in the download.
const CODE = "Station code";
// Thousands of rows are slow to lay out, so a longer table shows the rest on request. It always sorts and downloads whole.
const FIRST_ROWS = 200;

function drawTable(figure, columns, rows, key) {
  const kept = columns.filter((name) => name !== "key" && rows.some((row) => row[name] !== null));
  const shown = kept.filter((name) => name !== CODE);
  const isNumber = (name) => /\(s\)$/.test(name) || rows.every((row) => row[name] === null || typeof row[name] === "number");
  const classes = shown.map((name) => (isNumber(name) ? "number" : ""));
  const formats = shown.map((name) => numberFormat(rows.map((row) => row[name])));
  const table = element("table");
  const [header, body] = [table.createTHead().insertRow(), table.createTBody()];
  const more = element("button", { className: "more", textContent: `Show all ${rows.length.toLocaleString("en")} rows` });
  const fillBody = () => body.replaceChildren(...(more.hidden ? rows : rows.slice(0, FIRST_ROWS)).map((row) => tableRow(row, shown, classes, formats)));
  more.hidden = rows.length <= FIRST_ROWS;
  more.onclick = () => ((more.hidden = true), fillBody());

  shown.forEach((name, index) => {
    const cell = header.appendChild(element("th", { className: classes[index] }));
    cell.append(element("button", { textContent: name, title: "Sort by this column" }));
    cell.onclick = () => {
      const isDescending = cell.ariaSort ? cell.ariaSort === "ascending" : classes[index] === "number";
      for (const other of header.cells) other.ariaSort = null;
      cell.ariaSort = isDescending ? "descending" : "ascending";
      rows.sort((a, b) => compare(a[name], b[name], isDescending ? -1 : 1));
      fillBody();
    };
  });
  fillBody();
  figure.lastElementChild.replaceChildren(table, more);
  figure.querySelector(".download").onclick = () => download(fileName(figure, figure.dataset.key ?? key), kept, rows);
}

function tableRow(row, names, classes, formats) {
  const line = element("tr");
  names.forEach((name, index) => {
    const text = typeof row[name] === "number" ? formats[index](row[name]) : String(row[name] ?? "");
    const isLink = name === "Station" && row[CODE];
    const cell = line.appendChild(element("td", { className: classes[index] }));
    cell.append(isLink ? element("a", { textContent: text, href: addressWith({ station: row[CODE] }) }) : text);
  });
  return line;
}

const formatter = (options) => new Intl.NumberFormat("en", { signDisplay: "negative", ...options }).format;
const withDecimals = [0, 1, 2].map((digits) => formatter({ minimumFractionDigits: digits, maximumFractionDigits: digits }));
const significant = formatter({ maximumSignificantDigits: 3 });

// A column that was rounded keeps its decimals, so that they line up. Any other shows three digits.
function numberFormat(values) {
  const isRounded = (digits) => values.every((value) => typeof value !== "number" || +value.toFixed(digits) === value);
  return withDecimals.find((_, digits) => isRounded(digits)) ?? ((value) => (Math.abs(value) >= 100 ? withDecimals[0] : significant)(value));
}

// Empty cells go last either way. Text such as "-12 to 30" sorts by the number that it begins with.
function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null);
  return sign * (parseFloat(a) - parseFloat(b) || natural.compare(a, b));
}

function fileName(figure, key) {
  const parts = [figure.closest("article").dataset.source, figure.dataset.table, key];
  return `${parts.filter(Boolean).join("-").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100)}.csv`;
}

// As in `knockon sql`, text that a spreadsheet would run as a formula gets an apostrophe in front.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

function download(name, columns, rows) {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
  // Without the byte order mark, Excel misreads accented names.
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
