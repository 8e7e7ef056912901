//! `tconscope bootloader`: restarts a board so that it takes new firmware.

use tconscope_protocol::{BoardKind, Order};

use super::options::required_port;
use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::link::{Connection, SerialLink};

/// Restart the board in its boot loader, ready for a UF2 file
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  tconscope bootloader --port /dev/ttyACM0")]
pub struct Args {
    /// The board's serial port [default: the attached board, if there is one]
    #[arg(long, value_name = "PATH")]
    port: Option<String>,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let path = required_port(args.port.as_deref())?;
    let (mut connection, found) = Connection::open(Box::new(SerialLink::open(&path)?))?;
    if found.board.identity.kind == BoardKind::Simulated {
        return Err(InputError::new("the simulated board has no boot loader").into());
    }
    connection.order(Order::Bootloader);
    // The board may be gone before its receipt is out.
    while connection.state().up && !connection.is_settled() {
        connection.exchange(None, |_| {})?;
    }
    output::note("the board is restarting as the drive RPI-RP2; copy the UF2 file onto it");
    Ok(Outcome::Fine)
}
