/** Where the harness finds what `run` has built and installed. */

import { fileURLToPath } from "node:url";

export const fromRoot = (path: string): string =>
  fileURLToPath(new URL(`../../../../../${path}`, import.meta.url));

export const IMAGE = fromRoot("target/tconscope.uf2");
export const HOST = fromRoot("target/debug/tconscope");
export const BOOT_ROM = fromRoot("tests/board/.build/python/rp2040py/device/bootrom.py");
export const UNLOCK_TERMINAL = fromRoot("tests/board/emulator/unlock_terminal.py");
export const DATA = fromRoot("tests/board/data");
