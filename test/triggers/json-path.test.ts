import { expect, it } from "vitest";
import { parseJsonPath, valueAtPath } from "../../src/triggers/metrics-api/json-path.ts";

const answer = {
  "a.b": 1,
  "@odata": { count: 2 },
  "x*": 3,
  byName: { one: 1, two: 2 },
  numbers: [4, 10, 9],
  queues: [
    { name: "mail", size: 9, open: true, tags: ["eu"], owner: { team: "a)b" } },
    { name: "orders", size: 3, open: false, tags: ["eu", "us"] },
    { name: "or.ders", size: 10.5, owner: null },
    { size: "7" },
  ],
};
const at = (path: string, document: unknown = answer) => {
  const value = valueAtPath(document, parseJsonPath(path), "json");
  return typeof value === "number" || typeof value === "string" ? value : null;
};

// The values are those that GJSON 1.21, which KEDA uses, gives. Null is neither a number nor text.
it.each([
  ["a\\.b", 1],
  ["@odata.count", 2],
  ["x\\*", 3],
  ["byName.@keys.#", 2],
  ["byName|@values|#", 2],
  ["numbers.1", 10],
  ["numbers.3", null],
  ["numbers.-1", null],
  ["numbers.@reverse.0", 9],
  ["@this.numbers.#", 3],
  ["numbers.#(>4)", 10],
  ["numbers.#(>=9)#|#", 2],
  ['queues.#(name=="orders").size', 3],
  ["queues.#(name = orders).size", 3],
  ['queues.#[name=="orders"].size', 3],
  ['queues.#(name=="or\\u002eders").size', 10.5],
  ['queues.#(name=="none").size', null],
  ['queues.#(name!="mail")#|#', 2],
  ["queues.#(size==9.0).size", 9],
  ["queues.#(size>9).size", 10.5],
  ["queues.#(size<=9)#|#", 3],
  ['queues.#(size>"10")#|#', 2],
  ['queues.#(name%"or*s")#|#', 2],
  ['queues.#(name%"or?ders").size', 10.5],
  ['queues.#(name!%"or*").size', 9],
  ["queues.#(open==false).size", 3],
  ["queues.#(open!=true)#|#", 1],
  ["queues.#(owner)#|#", 2],
  ['queues.#(owner.team=="a)b").size', 9],
  ['queues.#(tags.#(=="us")).size', 3],
  ["queues.#(tags.#>0)#|#(size<5)#|#", 1],
  ["queues.#.name|#", 3],
  ["queues.#.size|1", 3],
  ["queues.#(size<10)#.size|@reverse|0", 3],
  ['queues.#(name=="none")#|#', 0],
  ["queues.0.open", null],
])("%s is %j", (path, value) => {
  expect(at(path)).toBe(value);
});

it.each([
  [".numbers.0", 4],
  ['queues.#(name%"or*")#.#', 2],
  ['queues.#(name=="none")#.size|#', 0],
])("%s, which has no value in GJSON and one plain meaning, is %i", (path, value) => {
  expect(at(path)).toBe(value);
});

it.each([
  ["queues.#.size", /gives a list/],
  ["queues.#(size>1)#", /gives a list/],
  ["que*.#", /wildcards/],
  ["queues.#(na?e==1).size", /wildcards/],
  ["queues..size", /empty step/],
  ["..#", /empty step/],
  ["numbers.", /empty step/],
  ["numbers.@flatten.#", /not supported/],
  ["[numbers.0,numbers.1].0", /not supported/],
  ["byName.@values.0", /can only count/],
  ['queues.#(name=="mail" && size>1)#|#', /cannot compare/],
  ["queues.#(open && size>1)#|#", /one comparison/],
  ["queues.#(name=='mail')#|#", /double quotes/],
  ["queues.#(owner==null)#|#", /cannot compare/],
  ["queues.#(open==~true)#|#", /cannot compare/],
  ['queues.#(name=~"or.*")#|#', /cannot compare/],
  ["queues.#(!open)#|#", /one comparison/],
  ["queues.#(open>false)#|#", /no order/],
  ['queues.#(name=="mail".size', /must end with/],
  ['queues.#(name=="mail")size', /must end with/],
])("refuses %s", (path, message) => {
  expect(() => parseJsonPath(path)).toThrow(message);
});

it("matches a pattern of many stars without backtracking", () => {
  expect(at(`#(%"${"*a".repeat(40)}*b")#|#`, ["a".repeat(500_000)])).toBe(0);
});
