// Strings reach the page only as text nodes, so that nothing in a file can become markup.

const ROWS_AT_ONCE = 100;
const COLUMNS = [
  { key: "rank", title: "#", digits: 0 },
  { key: "name", title: "structure" },
  { key: "cause", title: "cause" },
  { key: "severity", title: "severity" },
  { key: "suspect", title: "suspect" },
  { key: "n_bumps", title: "bumps", digits: 0 },
  { key: "pair", title: "worst pair" },
  { key: "distance", title: "d/Å", digits: 3 },
  { key: "min_ratio", title: "d/d0", digits: 3 },
];
const KEY =
  "Pink lines are bumps, and the yellow ring marks the suspect. A partial site is partly filled, " +
  "with its occupancy under its label. Atoms with the same Greek letter are in one disorder group.";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.rows.map(rowFrom);
const view = { column: COLUMNS[0], direction: 1, sorted: rows, matching: [], chosen: null };
const tableBody = byId("rows").tBodies[0];

function rowFrom(values, index) {
  const row = Object.fromEntries(data.fields.map((field, place) => [field, values[place]]));
  const words = [row.name, row.cause, row.severity, row.suspect, row.pair, row.message, ...row.findings];
  return { ...row, rank: index + 1, text: words.join(" ").toLowerCase() };
}

function element(name, className, ...children) {
  const node = document.createElement(name);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function button(text, action) {
  const node = element("button", "", text);
  node.addEventListener("click", action);
  return node;
}

const grouped = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const badge = (severity) => (severity ? element("span", `badge ${severity}`, severity) : "");

function showCauses() {
  const largest = Math.max(...data.causes.map((counts) => counts.all));
  const bar = (kind, count) => {
    const node = element("span", `bar ${kind}`);
    node.style.width = `${(99 * count) / largest}%`;
    return node;
  };
  for (const { cause, serious, mild, all } of data.causes) {
    const toggle = () => {
      byId("cause").value = byId("cause").value === cause ? "" : cause;
      filter();
    };
    const counts = [serious, mild, all].map((count) => element("td", "number", grouped(count)));
    const bars = element("td", "", bar("serious", serious), bar("mild", mild), bar("", all - serious - mild));
    byId("causes").tBodies[0].append(element("tr", "", element("td", "", button(cause, toggle)), ...counts, bars));
  }
  byId("causes").hidden = !data.causes.length;
}

function showControls() {
  for (const column of COLUMNS) {
    column.header = element("th", "digits" in column ? "number" : "", button(column.title, () => sortBy(column)));
    byId("rows").tHead.rows[0].append(column.header);
  }
  view.column.header.setAttribute("aria-sort", "ascending");
  const causes = new Set([...data.causes, ...rows].map((each) => each.cause));
  for (const cause of [...causes].sort()) byId("cause").add(new Option(cause));
  for (const severity of ["serious", "mild"]) byId("severity").add(new Option(severity));
  byId("filters").addEventListener("input", filter);
  byId("filters").addEventListener("change", filter);
  byId("more").addEventListener("click", showMore);
  tableBody.addEventListener("keydown", step);
}

function sortBy(column) {
  view.column.header.removeAttribute("aria-sort");
  view.direction = column === view.column ? -view.direction : 1;
  view.column = column;
  column.header.setAttribute("aria-sort", view.direction > 0 ? "ascending" : "descending");
  const compare = "digits" in column ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const filled = rows.filter((row) => row[column.key] !== null);
  filled.sort((a, b) => view.direction * compare(a[column.key], b[column.key]));
  view.sorted = filled.concat(rows.filter((row) => row[column.key] === null));
  filter();
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const [cause, severity, needsCloseUp] = [byId("cause").value, byId("severity").value, byId("drawn").checked];
  const matching = view.sorted.filter(
    (row) =>
      (!cause || row.cause === cause) &&
      (!severity || row.severity === severity) &&
      (!needsCloseUp || row.close_ups) &&
      words.every((word) => row.text.includes(word)),
  );
  byId("count").textContent = `${grouped(matching.length)} of ${counted(rows.length, "row")}`;
  // Leaving the search box fires "change", and new rows would swallow the click that left it.
  if (matching.length === view.matching.length && matching.every((row, k) => row === view.matching[k])) return;
  view.matching = matching;
  tableBody.replaceChildren();
  showMore();
  choose(matching.includes(view.chosen) ? view.chosen : matching[0]);
}

function showMore() {
  const start = tableBody.rows.length;
  tableBody.append(...view.matching.slice(start, start + ROWS_AT_ONCE).map(tableRow));
  byId("more").hidden = tableBody.rows.length === view.matching.length;
}

function tableRow(row) {
  const cells = COLUMNS.map((column) => tableCell(row[column.key], column));
  if (row.cause === "error" || row.cause === "audit") {
    const kinds = row.findings.map((finding) => finding.split(":")[0]).join(", ");
    const message = element("td", "quiet", kinds || row.message);
    message.colSpan = cells.splice(3).length;
    cells.push(message);
  }
  const node = element("tr", row.close_ups ? "drawn" : "", ...cells);
  node.tabIndex = 0;
  for (const event of ["click", "focus"]) node.addEventListener(event, () => choose(row));
  if (row === view.chosen) node.setAttribute("aria-current", "true");
  return node;
}

function tableCell(value, column) {
  if (value === null) return element("td");
  if ("digits" in column) return element("td", "number", value.toFixed(column.digits));
  if (column.key === "severity") return element("td", "", badge(value));
  const cell = element("td", column.key === "name" ? "path" : "", element("bdi", "", value));
  cell.title = value;
  return cell;
}

function step(event) {
  if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
  event.preventDefault();
  if (event.key === "ArrowUp") return event.target.previousElementSibling?.focus();
  if (!event.target.nextElementSibling) showMore();
  event.target.nextElementSibling?.focus();
}

function choose(row) {
  view.chosen = row;
  tableBody.querySelector("[aria-current]")?.removeAttribute("aria-current");
  tableBody.rows[view.matching.indexOf(row)]?.setAttribute("aria-current", "true");
  byId("detail").replaceChildren(...(row ? detailOf(row) : [element("p", "quiet", "No row matches.")]));
  byId("detail").scrollTop = 0;
}

function detailOf(row) {
  const title = element("h2", "", row.name);
  if (row.cause === "error") return [title, element("p", "", `It could not be checked: ${row.message}`)];
  const notes = [`${counted(row.n_bumps, "bump")} among ${counted(row.n_atoms, "atom")}`, row.message];
  const parts = [title, element("p", "quiet", notes.filter(Boolean).join("; "))];
  parts.push(...row.findings.map((finding) => element("p", "", finding)));
  if (row.cause === "audit") return parts;
  if (!row.close_ups) {
    const advice = "This one has no close-up. To draw it, run bumpcheck check on its file with --report.";
    return [...parts, element("p", "", advice)];
  }
  const { faults, n_faults } = row.close_ups;
  parts.push(...faults.map(faultCard));
  if (n_faults > faults.length) {
    const more = counted(n_faults - faults.length, "more fault");
    parts.push(element("p", "", `And ${more}; bumpcheck check --all lists them.`));
  }
  return [...parts, element("p", "quiet", KEY)];
}

function withFlagsUnbroken(text) {
  return text.split(/(--[a-z-]+)/).map((part, place) => (place % 2 ? element("span", "flag", part) : part));
}

function faultCard(fault) {
  const line = (name, cells) =>
    element("tr", "", ...cells.map((text, place) => element(name, place > 2 ? "number" : "", text)));
  const header = line("th", ["atom", "partner", "at", "d/Å", "limit/Å"]);
  const count = element("span", "badge", counted(fault.n_bumps, "bump"));
  const card = element(
    "details",
    "",
    element("summary", "", `${fault.cause} `, badge(fault.severity), " ", count),
    element("p", "", ...withFlagsUnbroken(fault.advice)),
    paintCloseUp(fault.shapes, data.size),
    element("div", "scrolls", element("table", "", header, ...fault.bumps.map((cells) => line("td", cells)))),
  );
  card.open = true;
  return card;
}

document.title = `bumpcheck: ${data.headline}`;
byId("headline").textContent = data.headline;
byId("source").textContent = data.source;
byId("findings").textContent = data.findings && `The audit found: ${data.findings}.`;
byId("left-out").textContent = data.left_out;
byId("listing").hidden = byId("detail").hidden = !rows.length;
showCauses();
showControls();
filter();
