// Fills a figure with its table, chart or drawing. Vega too shows a feed's text only as text.
const charts = JSON.parse(document.getElementById("charts").textContent);
// Narrower than this a diagram cannot be read, so on a phone it scrolls sideways.
const NARROWEST_DIAGRAM_PX = 820;

function records({ columns, rows }, key) {
  const wanted = columns[0] === "key" && key !== undefined ? rows.filter((row) => row[0] === key) : rows;
  return wanted.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
}

async function embed(figure, specification) {
  figure.chart?.finalize();
  figure.chart = await vegaEmbed(figure.lastElementChild, specification, { actions: false, renderer: "svg" });
}

async function fill(figure, data, key) {
  if ("drawing" in figure.dataset) return fillDrawing(figure, key);
  const name = figure.dataset.chart ?? figure.dataset.table;
  const rows = records(data[figure.dataset.rows ?? name], figure.dataset.key ?? key);
  figure.hidden = rows.length === 0;
  if (figure.hidden) return;
  if (figure.dataset.table) return drawTable(figure, data[name].columns, rows, key);
  // A chart that is folded away is drawn when it is opened. Tables do not wait, so that the browser's search finds them.
  const fold = figure.closest("details:not([open])");
  if (fold) return fold.addEventListener("toggle", () => fill(figure, data, key), { once: true });
  if ("track" in rows[0]) rows.sort((a, b) => natural.compare(a.track, b.track));
  await embed(figure, { ...charts[name], datasets: { rows } });
}

// A drawing carries its own rows. One with a key shows only while that key is chosen.
async function fillDrawing(figure, key) {
  figure.hidden = "key" in figure.dataset && figure.dataset.key !== key;
  const script = figure.querySelector("script");
  if (figure.hidden || !script || figure.drawnWidth === figure.clientWidth) return;
  figure.drawnWidth = figure.clientWidth;
  const { chart, datasets } = JSON.parse(script.textContent);
  const rows = Object.fromEntries(Object.entries(datasets).map(([name, dataset]) => [name, records(dataset)]));
  await embed(figure, { ...chart, ...size(chart, figure.clientWidth), datasets: rows });
  figure.chart.view.addEventListener("click", (_, item) => item?.datum?.code && openStation(item.datum.code));
}

// A map keeps its proportions; a diagram takes the page's width.
function size(chart, room) {
  const aspect = chart.usermeta?.aspect;
  if (!aspect) return { width: Math.max(room, NARROWEST_DIAGRAM_PX), autosize: "fit-x" };
  const width = Math.min(room - 12, Math.max(0.9 * innerHeight, 800) / aspect);
  return { width, height: width * aspect };
}
