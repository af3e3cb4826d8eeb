//! The device that a modem is on. Not all of them are terminals: `/dev/wwan0at0` is not.

#[cfg(not(unix))]
mod other;
#[cfg(unix)]
mod unix;

use std::io;

#[cfg(not(unix))]
pub(super) use other::Port;
#[cfg(unix)]
pub(super) use unix::Port;

fn in_use() -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, "another program has locked it")
}
