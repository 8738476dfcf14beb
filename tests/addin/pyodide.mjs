// Usage: node pyodide.mjs PYODIDE_FOLDER HOST.py PACKAGE... < JOB. Prints the answer of the host's run().
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

const [folder, host, ...packages] = process.argv.slice(2);
const job = await text(process.stdin);
const { loadPyodide } = await import(pathToFileURL(join(folder, "pyodide.mjs")));
const pyodide = await loadPyodide({ stdout: console.error });
await pyodide.loadPackage(packages, { messageCallback: () => {} });
pyodide.runPython(readFileSync(host, "utf8"));
console.log(pyodide.globals.get("run")(job));
