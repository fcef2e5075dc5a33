import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Contextual, envSpec, make } from "lockstep-rl";
import { loadContexts } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

function saved(name: string, data: string | Uint8Array): string {
  const file = join(scratchFolder(), name);
  writeFileSync(file, data);
  return file;
}

const CONTEXTS = [{ length: 0.25, gravity: 9.8 }, { length: 1.5 }];

it.each<[string, string | Uint8Array]>([
  ["plain.csv", "length,gravity\n0.25,9.8\n1.5,\n"],
  ["german.csv", "length;gravity\r\n0,25;9,8\r\n1,5;\r\n"],
  ["quoted.csv", '"length","gravity"\n"0,25","9,8"\n"1,5",""'],
  ["titled.csv", "Poles, June;\n;\nlength;gravity\n\n0,25;9,8\n;\n1,5;\n;\n"],
  ["hinted.csv", "sep=|\nlength | gravity\n2.5e-1 | +9.8\n1.5\n"],
  ["pandas.csv", ",length,gravity\n0,0.25,9.8\n1,1.5,\n"],
  ["named.csv", "# poles\nName,length,gravity,\nshort,0.25,9.8,\nName,length,gravity,\nlong,1.5,,\n"],
  ["fenced.csv", "```csv\n,length,gravity,Remarks\n0,0.25,9.8,short\n1,1.5,,\n```\n"],
  ["excel.txt", Buffer.from("\uFEFFlength\tgravity\r\n0,25\t9,8\r\n1,5\t\r\n", "utf16le")],
  ["latin.csv", Buffer.from("Stäbe\nlength;gravity\n0,25;9,8\n1,5;\n", "latin1")],
  ["list.json", '\uFEFF[{ "length": 0.25, "gravity": 9.8 }, // the Moon is next\n{ "length": 1.5, "gravity": null },]'],
  ["carl.json", '{ "0": { "length": 0.25, "gravity": 9.8 }, "1": { "length": 1.5 } }'],
  ["set.yaml", "contexts:\n  - length: 0.25\n    gravity: 9.8\n  - length: 1.5\n"],
])("reads %s", async (name, data) => {
  expect(await loadContexts(saved(name, data))).toEqual(CONTEXTS);
});

it("reads one column with a title and decimal commas, and flags and text", async () => {
  expect(await loadContexts(saved("one.csv", "Poles\nlength\n0,25\n1,5\n"))).toEqual([
    { length: 0.25 },
    { length: 1.5 },
  ]);
  expect(await loadContexts(saved("mixed.csv", "isOpen,label\nTRUE,a b\nfalse,c\n"))).toEqual([
    { isOpen: true, label: "a b" },
    { isOpen: false, label: "c" },
  ]);
});

it.each<[string, string, RegExp]>([
  ["a.csv", "", /holds no contexts/],
  ["a.csv", "length,gravity\n", /holds no contexts/],
  ["a.csv", "0.5,9.8\n1,2\n", /has no header/],
  ["a.csv", "length,gravity\n0,5,9,8\n", /row 2: it has 4 values, but the header in row 1 names 2/],
  ["a.csv", "length;gravity\n0,5;9.8\n", /row 2: "9.8" has another decimal mark than "0,5"/],
  ["a.csv", "length;mass\n1;1.250\n", /row 2: "1.250" may be a fraction, or in the thousands/],
  ["a.csv", "length;mass\n1;1.250,5\n", /has several marks/],
  ["a.csv", "length,length\n1,2\n", /"length" is there twice/],
  ["a.csv", "name,length\na,1\nTotal,1\n", /row 3: "Total" looks like a summary/],
  ["a.csv", 'length,gravity\n"1,2\n', /is not valid CSV/],
  ["a.csv", "length;gravity\ncm;m/s²\n50;9,8\n", /row 2 looks like units/],
  ["a.xlsx", "PK\x03\x04", /is a workbook/],
  ["a.json", '{ "length": 0.5 }', /must hold a list of contexts/],
  ["a.json", '[{ "length": [1, 2] }]', /entry 1: "length" must be one number/],
])("refuses %s with %j", async (name, text, message) => {
  await expect(loadContexts(saved(name, text))).rejects.toThrow(message);
});

it("names the row of a context that is out of bounds, by path and from code", async () => {
  const file = saved("poles.csv", "Poles\n\nLength;Gravity\n0,5;9,8\n\n7;9,8\n");
  const message = /poles\.csv, row 6: "length" must be from 0.05 to 5, but is 7/;
  await expect(
    make("CartPole-v1", { transforms: [{ name: "Contextual", options: { contexts: file } }] }),
  ).rejects.toThrow(message);
  await expect(
    make("CartPole-v1", { transforms: [new Contextual({ contexts: (await loadContexts(file)).slice(1) })] }),
  ).rejects.toThrow(message);
});

it("puts the contexts themselves into the spec, and not their file", async () => {
  const transforms = [
    { name: "Contextual", options: { contexts: saved("a.csv", "length,gravity\n0.25,9.8\n1.5,\n") } },
  ];
  expect(envSpec(await make("CartPole-v1", { transforms })).transforms).toEqual([
    { name: "Contextual", options: { contexts: CONTEXTS } },
  ]);
});
