//! `tconscope ports`: the serial ports, with boards marked.

use serde_json::json;

use super::{Outcome, output};
use crate::base::error::Error;
use crate::base::text::harmless;
use crate::link::ports::{self, ListedPort};

/// List the serial ports, with boards marked. None is opened
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  tconscope ports --json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let ports = ports::list();
    let usb_id =
        |port: &ListedPort| port.usb.as_ref().map(|usb| format!("{:04x}:{:04x}", usb.vid, usb.pid));
    let product = |port: &ListedPort| port.usb.as_ref().and_then(|usb| usb.product.clone());
    if args.json {
        let entry = |port: &ListedPort| {
            json!({
                "path": port.path,
                "board": port.is_board(),
                "usb_id": usb_id(port),
                "product": product(port),
                "serial": port.serial_number(),
            })
        };
        output::print_json(&json!({ "ports": ports.iter().map(entry).collect::<Vec<_>>() }))?;
        return Ok(Outcome::Fine);
    }
    for port in &ports {
        let details = [usb_id(port), product(port), port.serial_number().map(str::to_owned)];
        let details = details.into_iter().flatten().collect::<Vec<_>>().join("  ");
        let line = format!(
            "{:<20} {:<6} {details}",
            port.path,
            if port.is_board() { "board" } else { "" }
        );
        output::print(harmless(line.trim_end()))?;
    }
    if !ports.iter().any(ListedPort::is_board) {
        output::note("no board is attached");
    }
    Ok(Outcome::Fine)
}
