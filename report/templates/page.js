// Which source and which station the page shows. The address remembers both.
const datasets = JSON.parse(document.getElementById("datasets").textContent);
const articles = [...document.querySelectorAll("article")];
const sourceBox = document.getElementById("source");

const address = () => new URLSearchParams(location.hash.slice(1));
const addressWith = (choice) => `#${new URLSearchParams({ ...(sourceBox && { source: sourceBox.value }), ...choice })}`;
const shownArticle = () => articles.find((article) => !article.hidden);
const stationSection = () => shownArticle()?.querySelector("[data-choices=stations]");

// Drawing takes turns, so that what was chosen last is what stays. Choices overtaken meanwhile are skipped.
function show(section, data) {
  const turn = (section.turn = Symbol());
  const draw = async () => {
    if (section.turn !== turn) return;
    const key = section.querySelector("select")?.value;
    await Promise.all([...section.querySelectorAll("figure")].map((figure) => fill(figure, data, key)));
    for (const hint of section.querySelectorAll("[data-unless-drawn]")) {
      hint.hidden = !key || section.querySelector("[data-drawing]:not([hidden])") !== null;
      hint.querySelector("var").textContent = /^[\w.:-]+$/.test(key) ? key : JSON.stringify(key);
    }
  };
  section.drawn = (section.drawn ?? Promise.resolve()).then(draw, draw);
  return section.drawn;
}

// Without case and accents, so that "kolin" finds Kolín and "lodz" Łódź.
const plain = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ł", "l").replaceAll("-", " ").trim();

function offerChoices(section, data) {
  const choices = data[section.dataset.choices].rows;
  const [select, search] = [section.querySelector("select"), section.querySelector("input")];
  let listed;
  const list = (words) => {
    if (words === listed) return;
    listed = words;
    const found = words ? choices.filter(([, label]) => plain(label).includes(words)) : choices;
    const fit = ([key, label]) => (plain(key) === words || plain(label).startsWith(`${words} (`)) + plain(label).startsWith(words);
    if (words) found.sort((a, b) => fit(b) - fit(a));
    select.replaceChildren(...found.map(([key, label]) => new Option(label, key)));
    if (found.length === 0) select.append(new Option("No such station", ""));
  };
  select.onchange = () => {
    if (search && select.value) history.replaceState(null, "", addressWith({ station: select.value }));
    show(section, data);
  };
  search?.addEventListener("input", () => (list(plain(search.value)), select.onchange()));
  section.choose = (key) => {
    search.value = "";
    list("");
    select.value = key;
    if (select.selectedIndex < 0) {
      select.prepend(new Option(`No station ${key}`, "", true, true));
      listed = undefined;
    }
  };
  list(plain(search?.value ?? ""));
}

function openStation(station) {
  const hash = addressWith({ station });
  if (location.hash === hash) follow();
  else location.hash = hash;
}

// The first screen is painted before the rest is drawn. A tab in the background gets no frames, and does not wait for one.
const painted = () => new Promise((done) => (requestAnimationFrame(() => setTimeout(done)), setTimeout(done, 100)));

// Shows what the address asks for. Without one, `knockon report --station` may have chosen.
async function follow() {
  const index = Math.max(0, articles.findIndex((article) => article.dataset.source === address().get("source")));
  const [article, data] = [articles[index], datasets[index]];
  if (!article) return;
  articles.forEach((other) => (other.hidden = other !== article));
  if (sourceBox) sourceBox.selectedIndex = index;
  const sections = [...article.querySelectorAll("section")];
  const station = stationSection() && (address().get("station") ?? article.dataset.station);
  for (const section of article.dataset.drawn ? sections.filter((one) => one === stationSection()) : sections) {
    if (section.dataset.choices && !section.choose) offerChoices(section, data);
    if (station && section === stationSection()) section.choose(station);
    await show(section, data);
    section.dataset.drawn = "yes";
    await (section === sections[0] ? painted() : new Promise(setTimeout));
  }
  if (station) stationSection().scrollIntoView();
  article.dataset.drawn = "yes";
}

addEventListener("hashchange", follow);
sourceBox?.addEventListener("change", () => (location.hash = addressWith({})));
document.addEventListener("click", ({ target }) => {
  if (target.matches("td a") && target.hash === location.hash) follow();
  if (target.dataset.jump) shownArticle().querySelector(`[data-part=${target.dataset.jump}]`)?.scrollIntoView();
});
await follow();
