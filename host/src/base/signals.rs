//! Requests to stop, which are answered by closing files and restoring the terminal.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use tokio::runtime::{Builder, Runtime};

pub fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// Resolves at the first request after this call, which must be made inside a runtime.
#[cfg(unix)]
pub fn stop_request() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hang_up.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_request() -> io::Result<impl Future<Output = ()>> {
    Ok(async {
        if tokio::signal::ctrl_c().await.is_err() {
            std::future::pending().await
        }
    })
}

/// A flag that the first request sets, for loops that block.
pub fn stop_flag() -> io::Result<Arc<AtomicBool>> {
    let (runtime, flag) = (runtime()?, Arc::new(AtomicBool::new(false)));
    let request = runtime.block_on(async { stop_request() })?;
    let raised = Arc::clone(&flag);
    thread::Builder::new().name("signals".into()).spawn(move || {
        runtime.block_on(request);
        raised.store(true, Ordering::Relaxed);
    })?;
    Ok(flag)
}
