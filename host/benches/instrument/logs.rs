//! `tconscope inspect` on frame logs of 1 GB, which are in the page cache by then.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

const BYTES: u64 = 1_000_000_000;
/// Written over and over: making each row afresh would take longer than reading it.
const ROWS: u32 = 10_000;

struct Log {
    name: &'static str,
    header: &'static str,
    /// From the row's number and its interval in ms.
    row: fn(u32, f64) -> String,
}

const LOGS: [Log; 3] = [
    Log { name: "plain list", header: "# ms\n", row: |_, ms| format!("{ms:.3}\n") },
    Log {
        name: "PresentMon, behind dwm.exe",
        header: "Application,ProcessID,SwapChainAddress,Runtime,SyncInterval,PresentFlags,Dropped,\
                 TimeInSeconds,msInPresentAPI,msBetweenPresents,AllowsTearing,PresentMode,\
                 msUntilRenderComplete,msUntilDisplayed,msBetweenDisplayChange\r\n",
        // The game is not the first stream, so its percentiles take a second pass.
        row: |row, ms| {
            let process = if row % 3 == 0 { "dwm.exe,1204" } else { "game.exe,9320" };
            format!(
                "{process},0x000002A70D2CAC00,DXGI,0,512,0,{:.14},0.12710000000000,{ms:.14},1,\
                 Hardware: Independent Flip,3.41230000000000,5.09870000000000,{ms:.14}\r\n",
                f64::from(row) / 100.0
            )
        },
    },
    Log {
        name: "MangoHud",
        header: "os,cpu,gpu\nLinux,a,b\nfps,frametime,cpu_load,gpu_load,cpu_temp,gpu_temp,\
                 gpu_core_clock,gpu_mem_clock,gpu_vram_used,gpu_power,ram_used,elapsed\n",
        row: |row, ms| {
            let elapsed = u64::from(row) * 14_000_000;
            format!(
                "{:.4},{ms:.5},31.25,97,64,71,2480,1000,6.4219,212,11.8731,{elapsed}\n",
                1e3 / ms
            )
        },
    },
];

/// Prints a row for each log, which is written into `folder` and removed again.
pub fn run(binary: &Path, folder: &Path) -> io::Result<()> {
    println!("| Log of 1 GB | MB/s | Peak memory, MB |\n|---|--:|--:|");
    let path = folder.join("log");
    for log in LOGS {
        let bytes = write(&log, &path)?;
        let (time, peak_kb) = inspect(binary, &path)?;
        let memory = peak_kb.map_or("-".into(), |kb| format!("{:.0}", kb as f64 / 1e3));
        println!("| {} | {:.0} | {memory} |", log.name, bytes as f64 / 1e6 / time.as_secs_f64());
    }
    fs::remove_file(path)
}

fn write(log: &Log, path: &Path) -> io::Result<u64> {
    // From 6 to 22 ms, in no order.
    let interval =
        |row: u32| 6.0 + f64::from(row.wrapping_mul(row).wrapping_mul(0x9E37_79B9) >> 16) / 4096.0;
    let rows: String = (0..ROWS).map(|row| (log.row)(row, interval(row))).collect();
    let mut file = File::create(path)?;
    file.write_all(log.header.as_bytes())?;
    for _ in 0..BYTES.div_ceil(rows.len() as u64) {
        file.write_all(rows.as_bytes())?;
    }
    // Writing back to the disk would otherwise compete with the reader.
    file.sync_all()?;
    Ok(file.metadata()?.len())
}

/// The wall time, and where /proc tells it the peak resident memory.
fn inspect(binary: &Path, log: &Path) -> io::Result<(Duration, Option<u64>)> {
    let began = Instant::now();
    let mut command = Command::new(binary);
    let mut child =
        command.arg("inspect").arg(log).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peak_kb = None;
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok((began.elapsed(), peak_kb)),
            Some(status) => return Err(io::Error::other(format!("inspect ended with {status}"))),
            None => peak_kb = peak_kb.max(high_water_kb(child.id())),
        }
        sleep(Duration::from_millis(10));
    }
}

fn high_water_kb(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    line.trim().strip_suffix(" kB")?.parse().ok()
}
