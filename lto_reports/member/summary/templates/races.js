// Lists the races behind a figure. It knows no rule: each link names its filters, and they are data.
// Text from the reports only ever goes into the page as textContent.
"use strict";

const ROWS_AT_A_TIME = 200;
const SEARCHED = ["response_refs", "resting_order_ref", "symbol"];
const OPERATORS = {
  "=": (cell, value) => cell === value,
  "<": (cell, value) => cell !== null && Number(cell) < value,
  ">=": (cell, value) => cell !== null && Number(cell) >= value,
  "IS": (cell, value) => cell === value,
  "IN": (cell, values) => values.includes(cell),
  "NOT IN": (cell, values) => cell !== null && !values.includes(cell),
};

const byId = (id) => document.getElementById(id);
const dialog = byId("list");
const grouped = (value, digits = 0) =>
  Number(value).toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const clock = new Intl.DateTimeFormat("en-GB", { timeZone: "America/New_York", timeStyle: "medium" });
const inNewYork = (time) => clock.format(new Date(time.slice(0, 19) + "Z")) + time.slice(19, 29);

// Each has its heading, its column of the table of races, its class, and how a cell is shown.
const SHOWN = [
  ["Outcome", "outcome", "text", (cell) => cell.replace("_", " ")],
  ["Edge missed, $", "missed_dollars", "", (cell) => grouped(cell, 2)],
  ["Contracts", "missed_contracts", "", grouped],
  ["Strategy units", "missed_strategy_units", "", grouped],
  ["Miss, ns", "miss_ns", "", grouped],
  ["Reaction, ns", "reaction_ns", "", grouped],
  ["Your references", "response_refs", "id", (cell) => cell.join("\n")],
  ["MPID", "mpid", "text"],
  ["Session", "response_session", "text"],
  ["Symbol", "symbol", "id symbol"],
  ["Resting order", "resting_order_ref", "id"],
  ["Report", "report", "text"],
  ["Exchange", "exchange", "text"],
  ["Day", "trade_date", "text"],
  ["Time in New York", "response_time", "text", inNewYork],
];

let page; // read at the first click, so that the page opens at once
let view; // the open list

function readPage() {
  const content = JSON.parse(byId("races").textContent);
  const races = content.rows.map((row) => Object.fromEntries(content.columns.map((name, at) => [name, row[at]])));
  const shown = SHOWN.filter(([, name]) => races.some((race) => race[name] !== null && race[name] !== "0"));
  for (const [heading, name, kind] of shown) {
    const cell = add(dialog.querySelector("thead tr"), "th", "", kind.replace(/id.*/, "text"));
    cell.dataset.column = name;
    add(cell, "button", heading).addEventListener("click", () => sortBy(name));
  }
  return { ...content, races, shown };
}

function add(parent, tag, text, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function openList(link) {
  page ??= readPage();
  const filters = link.dataset.where.split(" ").filter(Boolean).map((number) => page.filters[number]);
  const conditions = filters.flatMap((filter) => filter.conditions);
  const races = page.races.filter((race) =>
    conditions.every(([name, operator, value]) => OPERATORS[operator](race[name], value)));
  view = { races, total: Number(link.dataset.races), column: null, isAscending: false };
  byId("list-title").textContent = filters.length ? `Races: ${filters.map((each) => each.words).join(", ")}` : "All races";
  const where = filters.length ? ` WHERE ${filters.map((filter) => filter.sql).join(" AND ")}` : "";
  byId("list-sql").textContent = `SELECT * FROM '${page.file}'${where}`;
  byId("list-partial").hidden = races.length === view.total;
  byId("list-search").value = "";
  draw();
  dialog.showModal();
}

function sortBy(column) {
  view.isAscending = view.column !== column || !view.isAscending;
  view.column = column;
  const key = page.numeric.includes(column) ? Number : String;
  const sign = view.isAscending ? 1 : -1;
  view.races.sort(({ [column]: first }, { [column]: second }) => {
    if (first === null || second === null) return (first === null) - (second === null); // empty cells go last
    return sign * ((key(first) > key(second)) - (key(first) < key(second)));
  });
  draw();
}

function draw() {
  const sought = byId("list-search").value.trim().toLowerCase();
  view.found = view.races.filter((race) =>
    SEARCHED.flatMap((name) => race[name]).some((text) => text.toLowerCase().includes(sought)));
  const all = `${grouped(view.total)} ${view.total === 1 ? "race" : "races"}`;
  byId("list-count").textContent = view.found.length === view.total ? all : `${grouped(view.found.length)} of ${all}`;
  byId("list-save").disabled = !view.found.length;
  for (const heading of dialog.querySelectorAll("thead th")) {
    const order = view.isAscending ? "ascending" : "descending";
    heading.setAttribute("aria-sort", heading.dataset.column === view.column ? order : "none");
  }
  dialog.querySelector("tbody").replaceChildren();
  drawMore();
}

function drawMore() {
  const body = dialog.querySelector("tbody");
  for (const race of view.found.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME)) {
    const row = add(body, "tr", "");
    for (const [, name, kind, show = String] of page.shown) {
      add(row, "td", race[name] === null ? "" : show(race[name]), kind);
    }
  }
  byId("list-more").hidden = body.rows.length === view.found.length;
}

// In the form of the delivered CSV files, so that no spreadsheet runs a cell. A list is written as JSON.
function save() {
  const formula = new RegExp(page.formula_start);
  const cell = (race, name) => {
    const value = Array.isArray(race[name]) ? JSON.stringify(race[name]) : race[name] ?? "";
    const text = !page.numeric.includes(name) && formula.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = [page.columns, ...view.found.map((race) => page.columns.map((name) => cell(race, name)))];
  const file = new Blob(lines.map((cells) => `${cells.join(",")}\n`), { type: "text/csv;charset=utf-8" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: dialog.dataset.name }).click();
}

for (const link of document.querySelectorAll("a[data-races]")) {
  link.href = "#list";
  link.addEventListener("click", (event) => {
    event.preventDefault();
    openList(link);
  });
}
byId("links-note").hidden = false;
byId("list-search").addEventListener("input", draw);
byId("list-more").addEventListener("click", drawMore);
byId("list-save").addEventListener("click", save);
