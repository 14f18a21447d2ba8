// The page of `--report`, in headless Chromium. It leaves a screenshot of each case in target/screenshots.
// TENON and CHROMIUM name the two programs, if they are not target/debug/tenon and the `chromium` on the path.

import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const root = resolve(import.meta.dirname, "../..");
const tenon = resolve(process.env.TENON ?? join(root, "target/debug/tenon"));
const folder = mkdtempSync(join(tmpdir(), "tenon report #"));
const source = (file) => readFileSync(join(root, file), "utf8");
let browser;

before(async () => {
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
  });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** Opens a report. The test fails if the page has an error, shows a dialog, or asks for anything but itself. */
async function open(t, name) {
  const page = await browser.newPage({ viewport: { width: 1300, height: 900 } });
  const [url, faults] = [pathToFileURL(join(folder, `${name}.html`)).href, []];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  t.after(async () => {
    await page.screenshot({ path: join(root, `target/screenshots/${name}.png`), fullPage: true });
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  await drawn(page);
  return page;
}

async function report(t, name, model, command = "solve") {
  writeFileSync(join(folder, `${name}.ron`), model);
  const flags = [command, `${name}.ron`, "--report", `${name}.html`, "--json", "--threads", "1"];
  const ran = spawnSync(tenon, flags, { cwd: folder, encoding: "utf8", maxBuffer: 1 << 26 });
  assert.ok(ran.status === 0 || ran.status === 1, ran.stderr ?? ran.error);
  return [await open(t, name), JSON.parse(ran.stdout)];
}

const drawn = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
const rowNames = (page) => drawn(page).then(() => page.locator("#schedule .names b").allTextContents());
const shownTimes = async (page) => (await page.textContent("output")).split(" – ").map(Number);
const facts = (page, selector) =>
  page.$$eval(`${selector} dl > div`, (all) =>
    Object.fromEntries(all.map((pair) => [...pair.children].map((it) => it.textContent))),
  );

/** Moves the mouse to a time in a row of a chart that shows all of `0..=end`, and returns the colour there. */
async function pointAt(page, section, row, time, end) {
  const canvas = page.locator(`${section} canvas`);
  await canvas.scrollIntoViewIfNeeded();
  await drawn(page);
  const [area, name] = [await canvas.boundingBox(), await page.locator(`${section} [title="${row}"]`).boundingBox()];
  const [x, y] = [(time / (1.02 * end)) * area.width, name.y - area.y + name.height - 10];
  await page.mouse.move(area.x + x, area.y + y);
  return canvas.evaluate((it, [x, y]) => it.getContext("2d").getImageData(x, y, 1, 1).data.join(), [x, y]);
}

test("a schedule is drawn where the solution has it", async (t) => {
  const [page, { objective, solutions }] = await report(t, "factory", source("models/factory.ron"));
  const headings = ["Schedule", "Load", "Objective and bound", "Solution", "Subsolvers", "Profile"];
  assert.deepEqual(await page.locator("h2").allTextContents(), headings);
  assert.equal((await facts(page, ".figures"))["Objective, minimised"], `${objective}`);
  assert.deepEqual(await rowNames(page), ["saw", "bench[north]", "bench[south]", "booth"]);

  const colors = new Set();
  for (const order of ["Alder", "Birch", "Cedar"]) {
    const { start, end } = solutions[0][`weld[${order}]`];
    const bench = `bench[${solutions[0][`uses[${order},north]`] ? "north" : "south"}]`;
    colors.add(await pointAt(page, "#schedule", bench, end - 0.3, objective));
    assert.equal(await page.textContent("#schedule .tip b"), `weld[${order}]`);
    const tip = await facts(page, "#schedule .tip");
    assert.deepEqual([tip.Start, tip.End, tip.On], [`${start}`, `${end}`, `${bench}, crew`]);
  }
  assert.ok(colors.size === 3 && [...colors].every((color) => color.endsWith(",255")));
  await page.mouse.down();
  await page.mouse.up();
  const picked = await facts(page, "#schedule .details");
  assert.deepEqual([picked.After, picked.Before], ["cut[Cedar]", "paint[Cedar]"]);

  await pointAt(page, "#schedule", "saw", 9, objective);
  assert.equal(await page.textContent("#schedule .tip b"), "Break");
  await pointAt(page, "#load", "crew", 0.5, objective);
  const load = await facts(page, "#load .tip");
  assert.deepEqual([load.Load, load["At most"]], ["1", "5"]);
  assert.match(await page.locator("#progress .best circle").last().textContent(), RegExp(`best ${objective} after`));
  assert.ok((await page.locator("#profile td:first-child").allTextContents()).includes("crew"));

  await page.selectOption("[name=Rows]", "Resource");
  assert.deepEqual(await rowNames(page), ["crew", "store"]);
  await page.selectOption("[name=Rows]", "Job");
  assert.deepEqual(await rowNames(page), ["Alder", "Birch", "Cedar", "Elm", "Hazel", "Oak"]);
});

test("10,000 intervals can be zoomed, scrolled, searched and sorted", async (t) => {
  const [page] = await report(t, "large", source("tests/browser/large.ron"));
  assert.equal((await facts(page, ".figures")).Tasks, "10,000");
  assert.deepEqual(await shownTimes(page), [0, 999]);
  await page.getByLabel("Zoom in").click();
  const [from, to] = await shownTimes(page);
  assert.ok(from > 200 && to < 800);
  await page.locator("#schedule canvas").hover();
  await page.mouse.down();
  await page.mouse.move(400, 500);
  await page.mouse.up();
  const dragged = await shownTimes(page);
  assert.ok(dragged[0] > from + 100);
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -100);
  await page.keyboard.up("Control");
  await drawn(page);
  assert.ok((await shownTimes(page))[0] > dragged[0]);
  await page.keyboard.press("0");
  assert.deepEqual(await shownTimes(page), [0, 999]);

  await page.getByLabel("Find a task").fill("op[99,0]");
  await page.keyboard.press("Enter");
  assert.equal((await facts(page, "#schedule .details")).On, "machine[99], power");
  assert.ok((await rowNames(page)).includes("machine[99]"));
  await page.selectOption("[name=Rows]", "Task");
  assert.ok((await rowNames(page)).length > 10);
  assert.ok((await page.locator("*").count()) < 1000, "only what is in view has elements");

  await page.getByLabel("Filter op").fill("machine[42]");
  assert.equal(await page.textContent("#solution .pager span"), "1 – 25 of 100");
  await page.getByLabel("Sort by start").click();
  await page.getByLabel("Sort by start").click();
  assert.equal(await page.locator("#solution td").first().textContent(), "op[35,99]");
});

const MARKUP = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "<!--<script>", "{script}&amp;"];
const marked = (constraint) => `Model(
  name: ${JSON.stringify(MARKUP.join(""))},
  params: { "Names": ${JSON.stringify([...MARKUP, "__proto__"])} },
  vars: { "a[n in Names]": Interval(size: 2), "pick[n in Names, m in Names]": OneOf("Names") },
  constraints: {
    "alone[n in Names]": "no_overlap([a[n]]) && pulse(a[n], 1) <= 1 && all(pick[n, m] == m for m in Names)",
    "more[n in Names]": "${constraint}", // </script><b id="leak">
  },
)`;

test("names stay text", async (t) => {
  const [page] = await report(t, "names", marked("start(a[n]) == 0"));
  assert.equal(await page.title(), `${MARKUP.join("")} – Tenon`);
  await page.selectOption("[name=Rows]", "Machine");
  assert.equal((await rowNames(page))[1], `alone[${MARKUP[1]}]`);
  await pointAt(page, "#schedule", "alone[__proto__]", 1, 2);
  assert.equal(await page.textContent("#schedule .tip b"), "a[__proto__]");
  assert.deepEqual((await page.locator(".grid th").allTextContents()).slice(1, 5), MARKUP);
  assert.equal(await page.locator("img, main script").count(), 0);
});

test("a model with no solution shows its conflict, as written", async (t) => {
  const [page] = await report(t, "conflict", marked("pick[n, n] != n"));
  assert.equal(await page.textContent(".status"), "No solution");
  const cells = await page.locator("#conflict td").allTextContents();
  assert.deepEqual([cells.length, cells[3], cells[4]], [6, `more[${MARKUP[0]}]`, "conflict.ron:7"]);
  assert.ok(cells[5].includes('"pick[n, n] != n", // </script>'));
  assert.equal(await page.locator("#leak, canvas").count(), 0);
});

test("an open page follows watch, and keeps its view", async (t) => {
  const model = source("models/jobshop.ron");
  const save = (text) => writeFileSync(join(folder, "live.ron"), text);
  save(model);
  const watch = spawn(tenon, ["watch", "live.ron", "--report", "live.html"], { cwd: folder });
  t.after(() => watch.kill() && once(watch, "exit"));
  await once(watch.stdout, "data");
  const page = await open(t, "live");
  await page.selectOption("[name=Rows]", "Job");
  await page.getByLabel("Zoom in").click();
  const view = await shownTimes(page);

  save(model.replace("no_overlap", "no_overlop"));
  assert.match(await page.textContent(".alert"), /out of date.*no_overlop/s);
  assert.equal((await facts(page, ".figures"))["Objective, minimised"], "17");
  save(model.replace("[4, 3, 5]", "[4, 3, 50]"));
  await page.locator(".figures", { hasText: /objective (5|6)\d/ }).waitFor();
  assert.deepEqual([await shownTimes(page), (await rowNames(page))[0]], [view, "Job 0"]);
  assert.equal(await page.locator(".alert").count(), 0);
});
