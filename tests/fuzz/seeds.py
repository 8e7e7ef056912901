"""Small valid inputs for each fuzz target to start from."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

HOST = Path(__file__).resolve().parents[2] / "host"

# What a fuzzer would be slow to spell by itself.
WORDS = """
    Application ProcessID SwapChainAddress MsBetweenPresents MsUntilDisplayed Dropped FrameTime
    CPUBusy CPUWait DisplayLatency DisplayedTime Motherboard dwm.exe elapsed Runs CaptureData null
    $timescale $var $scope $upscope $comment $dumpvars $end NA NaN inf 1e308 1e-308 0x mV
    4294967295 4294967296 18446744073709551615 -9223372036854775808
    expect always when abs and not mode inject ramp source jitter: sweep: pattern: asks= seed=
    push_out peak_vc flicker_db rate_hz wt_locked dc.threshold wt.probe pin:HHH tuned_hz
"""

PROCESS = "Application,ProcessID,SwapChainAddress"
# The first byte picks the options.
LOGS = [
    "\0# ms\n16.667\n16.665\n33.333\n16.667\n16.667\n",
    "\0Frame times\r\n16,5 ms\r\n20,25\r\n",
    (
        f"\1//Key=Value\n{PROCESS},Dropped,MsBetweenPresents,MsUntilDisplayed,Motherboard\n"
        'game.exe,2,0x1,0,8,5,"a, b"\ndwm.exe,1,0x2,0,7,1\ngame.exe,2,0x1,1,9,0\ngame.exe,2,0x1,0,9,4'
    ),
    (
        f"\3{PROCESS},FrameTime,DisplayLatency,DisplayedTime\n"
        "game,2,0,10,5,25\ngame,2,0,12,NA,NA\ngame,2,0,14,8,10\n"
    ),
    "\0CPUBusy;CPUWait;DisplayedTime\n9,5;1;25\n9;3;0\n",
    "\0os,cpu\na,b\nfps,frametime,elapsed\n100,10,1e7\n100,10,2e7\n100,10,3e7\n100,10,4e7\n",
    "\0Frame, Time (ms)\n 1, 0.000\n 2, 16.667\n 3, 33.333\n",
    "\4Time [s],Channel 0,Channel 1\n0,0,0\n0.01,1,1\n0.02,0,1\n0.03,1,0\n",
    (
        "\4$timescale 1 us $end $scope module m $end $var wire 1 ! a $end $upscope $end\n"
        "#0 0!\n#10 1!\n#20 b0 !\n#9000 1!\n"
    ),
    (
        '\1{"Info":{"ProcessName":"game"},"Runs":[{"CaptureData":{"MsBetweenPresents":[8,9.5,"NaN",7],'
        '"MsUntilDisplayed":[5,0,8,4],"Dropped":[false,true,false,false]}},{"CaptureData":null}]}'
    ),
]


def log() -> Iterator[bytes]:
    yield from (text.encode() for text in LOGS)
    yield b"\0" + LOGS[1][1:].encode("utf-16")


def edid() -> Iterator[bytes]:
    def block(digits: str) -> bytes:
        body = bytes.fromhex(digits).ljust(127, b"\0")
        return body + bytes([-sum(body) % 256])

    timing = "565e00a0a0a029503020350055502100001a"
    limits = "000000fd0030901eff3c01".ljust(36, "0")
    name = "000000fc00" + b"Example\n     ".hex()
    identity = "00ffffffffffff005274".ljust(36, "0") + "0104a53c227803".ljust(72, "0")
    base = block((identity + timing + limits + name).ljust(252, "0") + "02")
    hdmi_forum, amd = "6ad85dc401780000003090", "6f1a0000030130f00000000000006801"
    cta = block(f"02031f00{hdmi_forum}{amd}{timing}")
    ranges = "2b000600001e9f0000" + "250109000000000000022c81"
    fast = "220014" + "3f480e80" + "ff09270000000000" + "9f053b0000000000"
    whole = base + cta + block(f"7020790000{ranges}{fast}810010{amd}")
    yield whole
    yield whole.hex("\n", 16).encode()
    yield "".join(
        f"{at:04x}: {whole[at : at + 16].hex(' ')} |.|\n" for at in range(0, 384, 16)
    ).encode()


def dac() -> Iterator[bytes]:
    yield b"code,volts\n0,0.000\n1,0.101\n2,0.198\n3,0.305\n4,0.400\n"
    yield b"Title\nOutput (mV);DAC code\n0,5;0x00\n500;0x01\n8000;0x10\n"
    yield b"0 5V\n1 4V\n3 1V\n"


def profile() -> Iterator[bytes]:
    yield b"scan_us = 6944\nmri_us = 20,8 ms\n[[brightness.bank]]\nfrom_hz = 0\nvcom = 5\n"
    yield (HOST / "src" / "profile" / "format-1.toml").read_bytes()
    yield from (path.read_bytes() for path in sorted(HOST.glob("panels/*.toml")))


def device() -> Iterator[bytes]:
    frame, wait, prepare, listen = b"\2\0\0", b"\1\x90\x4e\2", b"\5\1\2\x40", b"\x08"
    yield prepare + (frame + wait) * 8 + listen


def link() -> Iterator[bytes]:
    honest, lost, wait, reset = b"\0\0", b"\0\1", b"\5\xd0\x0f", b"\7"
    yield honest * 8 + lost + honest * 2 + reset + wait + honest * 6


def capture() -> Iterator[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "seed.tcap")
        run = "cargo run --quiet -- run --sim --source const:40ms --duration 0.2s --record"
        subprocess.run([*run.split(), path], cwd=HOST, stdout=subprocess.DEVNULL, check=True)
        yield path.read_bytes()
    yield (HOST.parent / "tests" / "formats" / "release-1" / "observing.tcap").read_bytes()


def forged_capture() -> Iterator[bytes]:
    honest, end_block, lose_block, close = b"\0\x0f", b"\2\0", b"\2\1", b"\5\1"
    yield honest + end_block + honest + lose_block + honest + close


def script() -> Iterator[bytes]:
    yield b"at 0s mode rrr 30\nat 0.1s expect mode == rrr # why\nalways abs(vc) < 2%\n"
    yield b"when push_out > 2ms and not wt_locked do mark late\nat end expect scans / 2 >= 1\n"
    yield b"at 1s source jitter:72hz,0.5%,seed=7\nat 2 s source sweep:30hz..144hz,10s\n"
    yield b"at 1s source pattern:16ms,14ms,asks=30\nat 1s set dc.leak_s 2 min\nat 0 ramp 2s\n"
    yield b"at 1s cd pin:HHH\nat 1s wt 2\nat 1s set wt.probe #ff8000\nwhen cd = on do save\n"


SEEDS: dict[str, Callable[[], Iterator[bytes]]] = {
    "log": log,
    "edid": edid,
    "dac": dac,
    "profile": profile,
    "script": script,
    "capture": capture,
    "forged_capture": forged_capture,
    "device": device,
    "link": link,
}
