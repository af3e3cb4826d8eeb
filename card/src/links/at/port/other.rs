//! A port on a system other than Unix.

use std::boxed::Box;
use std::io::{self, Read, Write};
use std::time::Duration;

use serialport::SerialPort;

pub(crate) struct Port(Box<dyn SerialPort>);

impl Port {
    pub(crate) fn open(device: &str, baud: u32) -> io::Result<Port> {
        match serialport::new(device, baud).dtr_on_open(true).open() {
            Ok(port) => Ok(Port(port)),
            Err(error) if error.description.contains("denied") => Err(super::in_use()),
            Err(error) => Err(error.into()),
        }
    }

    /// Gives 0 if nothing came in time.
    pub(crate) fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<usize> {
        self.0.set_timeout(patience)?;
        match self.0.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::TimedOut => Ok(0),
            read => read,
        }
    }

    pub(crate) fn write(&mut self, bytes: &[u8], patience: Duration) -> io::Result<()> {
        self.0.set_timeout(patience)?;
        self.0.write_all(bytes)
    }
}
