//! A record of every APDU, as decoded text and as GSMTAP for Wireshark.

mod decode;
mod gsmtap;

use std::boxed::Box;
use std::format;
use std::io::{self, Write};

use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};
use decode::Decoder;
use gsmtap::Capture;

/// A transport that records what passes through it.
///
/// PINs and keys are masked, and so is the content of the objects and files that can hold keys or
/// passwords, unless [`show_secrets`](Self::show_secrets) says otherwise.
pub struct Traced<T> {
    inner: T,
    decoder: Decoder,
    text: Option<Box<dyn Write + Send>>,
    capture: Option<Capture>,
    /// The first failure to write. It must not disturb the card, so it waits for `finish`.
    failure: Option<io::Error>,
}

impl<T: Transport> Traced<T> {
    /// Records nothing yet.
    pub fn new(inner: T) -> Traced<T> {
        Traced { inner, decoder: Decoder::default(), text: None, capture: None, failure: None }
    }

    /// Writes a line for each command and each response.
    #[must_use]
    pub fn with_text(self, out: impl Write + Send + 'static) -> Traced<T> {
        Traced { text: Some(Box::new(out)), ..self }
    }

    /// Writes a pcap file with a GSMTAP packet for each exchange.
    pub fn with_pcap(self, out: impl Write + Send + 'static) -> io::Result<Traced<T>> {
        Ok(Traced { capture: Some(Capture::new(Box::new(out))?), ..self })
    }

    /// Leaves secrets as they are.
    #[must_use]
    pub fn show_secrets(mut self, shows: bool) -> Traced<T> {
        self.decoder.shows_secrets = shows;
        self
    }

    /// A reader of the text that has gone away is no failure.
    fn print(&mut self, line: &str) {
        self.text.iter_mut().for_each(|out| _ = out.write_all(format!("{line}\n").as_bytes()));
    }
}

impl<T: Transport> Transport for Traced<T> {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        let sent = self.decoder.command(command);
        self.print(&format!("> {sent}"));
        let len = self
            .inner
            .transmit(command, response)
            .inspect_err(|error| self.print(&format!("< {error}")))?;
        let received = self.decoder.response(response.get(..len).unwrap_or_default());
        self.print(&format!("< {received}"));
        if let Some(Err(error)) =
            self.capture.as_mut().map(|capture| capture.record(&sent.masked(), &received.masked()))
        {
            self.failure.get_or_insert(error);
        }
        Ok(len)
    }

    fn protocol(&self) -> Protocol {
        self.inner.protocol()
    }

    fn card_protocol(&self) -> Option<Protocol> {
        self.inner.card_protocol()
    }

    fn block_size(&self) -> usize {
        self.inner.block_size()
    }

    fn check_write(&mut self, has_several_blocks: bool) -> Result<(), TransportError> {
        self.inner.check_write(has_several_blocks)
    }

    fn check_administration(&mut self) -> Result<(), TransportError> {
        self.inner.check_administration()
    }

    fn atr(&self) -> Option<&[u8]> {
        self.inner.atr()
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        self.print("  reset");
        self.inner.reset()
    }

    fn flush(&mut self) -> Result<(), TransportError> {
        self.inner.flush()
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        self.inner.finish()?;
        let failed = |error| {
            TransportError::new(
                TransportErrorKind::Other,
                format!("the card's work is done, but its trace is not whole: {error}"),
            )
        };
        self.failure.take().map_or(Ok(()), |error| Err(failed(error)))
    }
}
