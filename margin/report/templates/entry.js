// The page of entry. Names come from files, so they are only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const sheet = JSON.parse(byId("sheet").textContent);
const MARKS = /^(\d+( ?; ?\d+)*|[*\/xX])?$/;
let entries, at;  // by the card's number; and the card in hand, by its place in the list

const boxes = sheet.boxes.map((name, index) => {
  const label = document.createElement("label"), input = document.createElement("input");
  input.inputMode = "tel";  // digits, and the sign between several
  label.append(input, name);
  byId(index < sheet.groups ? "above" : "below").append(label);
  return input;
});
byId("above").hidden = !sheet.groups;

const storeName = () => `margin-stv ${sheet.commitment} ${sheet.name}${byId("reading").value}`;
const complain = (text) => { byId("problem").textContent = text; };
const isDone = (card) => card.phantom || Boolean(entries[card.number]?.status);

function load() {
  let stored = null;
  try {
    stored = JSON.parse(localStorage.getItem(storeName()));
  } catch {}  // `keep` says so, as soon as there is something to lose
  ({ entries, at } = stored ?? { entries: Object.create(null), at: 0 });
  show();
}

function keep() {
  try {
    localStorage.setItem(storeName(), JSON.stringify({ entries, at }));
    localStorage.setItem("margin-stv reading", byId("reading").value);
  } catch {
    complain("This browser will not keep entries through a reload. Save the sheet before you leave.");
  }
}

function show() {
  const card = sheet.cards[at], entry = entries[card.number];
  const parts = [card.container, card.batch, card.place && `place ${card.place}`, card.id && `id ${card.id}`];
  byId("where").textContent = `Card ${card.number}: ${parts.filter(Boolean).join(", ")}`;
  boxes.forEach((input, index) => { input.value = entry?.marks[index] ?? ""; });
  byId("others").value = entry?.others ?? "";
  showState();
  boxes[0].focus();
}

function showState() {
  const card = sheet.cards[at], done = sheet.cards.filter(isDone).length;
  const status = card.phantom ? "it has no paper to pull" : entries[card.number]?.status || "not entered";
  byId("state").textContent = `${at + 1} of ${sheet.cards.length}, ${status}. ${done} done.`;
}

// What is typed is kept at once, but a card counts as entered only when its reader says so.
function note(status) {
  const marks = boxes.map((input) => input.value.trim());
  entries[sheet.cards[at].number] = { status, marks, others: byId("others").value.trim() };
}

function otherMarks(text) {
  return text.split(",").filter((part) => part.trim()).map((part) => part.split("=").map((half) => half.trim()));
}

function record(status) {
  complain("");
  const wrong = boxes.find((input) => !MARKS.test(input.value.trim()));
  const fits = (pair) => pair.length === 2 && /^[^=+@-]/.test(pair[0]) && pair[1] && MARKS.test(pair[1]) && !sheet.header.includes(pair[0]);
  if (status === "read" && (wrong || !otherMarks(byId("others").value).every(fits))) {
    complain(wrong ? "A box takes a number, or several as 1;3." : "Write each other name as Name=2, with commas between.");
    (wrong ?? byId("others")).focus();
    return;
  }
  note(status);
  const next = [...sheet.cards.keys()].filter((index) => !isDone(sheet.cards[index]));
  if (!next.length) complain("Every card is entered. Save the sheet.");
  go(next.find((index) => index > at) ?? next[0] ?? at);
}

function go(index) {
  at = Math.max(0, Math.min(sheet.cards.length - 1, index));
  keep();
  show();
}

function save() {
  const read = sheet.cards.map((card) => {
    const entry = entries[card.number];
    return entry?.status === "read" && !card.phantom ? entry : null;
  });
  const others = read.map((entry) => new Map(otherMarks(entry?.others ?? "")));
  const added = [...new Set(others.flatMap((marks) => [...marks.keys()]))];
  const rows = sheet.cards.map((card, index) => [
    ...card.cells,
    card.phantom ? "missing" : entries[card.number]?.status ?? "",
    ...(read[index]?.marks ?? boxes.map(() => "")),
    ...added.map((name) => others[index].get(name) ?? ""),
  ]);
  const quoted = (cell) => `"${String(cell).replaceAll('"', '""')}"`;
  const text = [[...sheet.header, ...added], ...rows].map((row) => row.map(quoted).join(",") + "\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...text], { type: "text/csv" }));
  link.download = `${sheet.name}${byId("reading").value}.csv`;
  link.click();
  const left = sheet.cards.filter((card) => !isDone(card)).length;
  complain(left ? `Saved, but ${left} card(s) are not entered yet.` : `Saved. Put ${link.download} in the audit's folder.`);
}

byId("paper").addEventListener("submit", (event) => { event.preventDefault(); record("read"); });
byId("paper").addEventListener("input", () => { note(""); keep(); showState(); });
byId("missing").addEventListener("click", () => record("missing"));
byId("back").addEventListener("click", () => go(at - 1));
byId("skip").addEventListener("click", () => go(at + 1));
byId("save").addEventListener("click", save);
byId("reading").addEventListener("change", () => { load(); keep(); });
document.addEventListener("keydown", (event) => {
  const name = event.altKey ? { KeyM: "missing", KeyS: "save" }[event.code] : { PageUp: "back", PageDown: "skip" }[event.key];
  if (name) {
    event.preventDefault();
    byId(name).click();
  }
});
try {
  byId("reading").value = localStorage.getItem("margin-stv reading") ?? "";
} catch {}
load();
