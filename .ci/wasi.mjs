// @ts-check
// Runs a WASI program, with the folder in WASI_ROOT open to it.
import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";

/** @type {string[]} */
const args = process.argv.slice(2);
/** @type {string} */
const root = process.env.WASI_ROOT ?? process.cwd();
const wasi = new WASI({ version: "preview1", args, preopens: { [root]: root }, returnOnExit: true });

// Debian 12's wasi-libc lacks the thread functions that std imports. 58 is ENOTSUP.
/** @type {() => number} */
const done = () => 0;
/** @type {() => number} */
const unsupported = () => 58;
const env = {
  pthread_attr_init: done,
  pthread_attr_destroy: done,
  pthread_attr_setstacksize: done,
  pthread_create: unsupported,
  pthread_join: unsupported,
  pthread_detach: unsupported,
};
const program = new WebAssembly.Module(readFileSync(args[0]));
process.exitCode = wasi.start(new WebAssembly.Instance(program, { ...wasi.getImportObject(), env }));
