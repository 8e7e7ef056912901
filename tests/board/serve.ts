/** Runs a `tconscope` command on the emulated board, which gets frames on its pin meanwhile. */

import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Board } from "./emulator/board.js";
import { HOST } from "./emulator/paths.js";
import type { Process } from "./emulator/usb.js";

/** A source at 25 Hz, and another controller that shows it with one re-scan at its MRI. */
function* signals(board: Board): Process {
  for (;;) {
    board.pulse("FRAME");
    for (const [positive, hold] of [[true, 30_000] as const, [false, 10_000] as const]) {
      board.set("OBS_POL", positive);
      board.pulse("OBS_SCAN");
      yield hold;
    }
  }
}

const folder = mkdtempSync(join(tmpdir(), "tconscope-board-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const board = new Board(join(folder, "emulated-pico"));
board.start(signals(board));
await board.runUntil(() => board.hasPort);

const host = spawn(HOST, [...process.argv.slice(2), "--port", board.port], { stdio: "inherit" });
for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const)
  process.on(signal, () => host.kill(signal));
await board.runUntil(() => host.exitCode !== null || host.signalCode !== null);
process.exitCode = host.exitCode ?? 1;
