// Fills the figures. Text from a feed only ever becomes a text node, here and within the charts.
const read = (id) => JSON.parse(document.getElementById(id).textContent);
const datasets = read("datasets");
const charts = read("charts");
const articles = [...document.querySelectorAll("article")];
const natural = new Intl.Collator("en", { numeric: true });

function records({ columns, rows }, key) {
  const wanted = columns[0] === "key" ? rows.filter((row) => row[0] === key) : rows;
  return wanted.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
}

function drawTable(holder, columns, rows) {
  const table = document.createElement("table");
  const header = table.insertRow();
  const shown = columns.filter((name) => name !== "key" && rows.some((row) => row[name] !== null));
  const lines = rows.map(() => table.insertRow());
  for (const name of shown) {
    const isNumber = rows.every((row) => row[name] === null || typeof row[name] === "number" || /\(s\)$/.test(name));
    const add = (parent, tag, text) =>
      parent.append(Object.assign(document.createElement(tag), { textContent: text, className: isNumber ? "number" : "" }));
    add(header, "th", name);
    rows.forEach((row, index) => add(lines[index], "td", cellText(row[name])));
  }
  holder.replaceChildren(table);
}

function cellText(value) {
  if (typeof value !== "number") return value ?? "";
  return value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

async function fill(figure, data, key) {
  const name = figure.dataset.chart ?? figure.dataset.table;
  const rows = records(data[name], key);
  const holder = figure.lastElementChild;
  figure.hidden = rows.length === 0;
  if (figure.hidden) return;
  if (figure.dataset.table) return drawTable(holder, data[name].columns, rows);
  if ("track" in rows[0]) rows.sort((a, b) => natural.compare(a.track, b.track));
  figure.chart?.finalize();
  figure.chart = await vegaEmbed(holder, { ...charts[name], datasets: { rows } }, { actions: false, renderer: "svg" });
}

const fillAll = (section, data, key) =>
  Promise.all([...section.querySelectorAll("figure")].map((figure) => fill(figure, data, key)));

// Without case and accents, so that "kolin" finds Kolín and "lodz" Łódź.
const plain = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ł", "l").replaceAll("-", " ").trim();

function offerChoices(section, data) {
  const choices = data[section.dataset.choices].rows;
  const select = section.querySelector("select");
  const show = () => fillAll(section, data, select.value);
  const list = (search) => {
    const found = choices.filter(([, label]) => plain(label).includes(search));
    found.sort((a, b) => (plain(b[0]) === search) - (plain(a[0]) === search));
    select.replaceChildren(...found.map(([key, label]) => new Option(label, key)));
    if (found.length === 0) select.append(new Option("No such station", ""));
    return show();
  };
  select.onchange = show;
  section.querySelector("input")?.addEventListener("input", (event) => list(plain(event.target.value)));
  return list("");
}

async function open(index) {
  articles.forEach((article, place) => (article.hidden = place !== index));
  const article = articles[index];
  if (!article || article.dataset.drawn) return;
  for (const section of article.querySelectorAll("section")) {
    await (section.dataset.choices ? offerChoices : fillAll)(section, datasets[index]);
  }
  article.dataset.drawn = "yes";
}

document.getElementById("source")?.addEventListener("change", (event) => open(event.target.selectedIndex));
await open(0);
