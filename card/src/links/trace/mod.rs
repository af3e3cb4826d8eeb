//! A record of every APDU, as decoded text and as GSMTAP for Wireshark.

mod decode;
mod gsmtap;
mod place;

use std::boxed::Box;
use std::format;
use std::io::{self, Write};
use std::string::{String, ToString};

use crate::apdu::{Command, Ins, StatusWord};
use crate::file::Path;
use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};
use decode::Decoder;
use gsmtap::Capture;
use place::Place;

/// One command and its answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exchange {
    /// The command in hex, with `********` for what is masked.
    pub command: String,
    /// The data of the answer, likewise. It is empty if there is none.
    pub response: String,
    /// `None` if the card did not answer.
    pub status: Option<StatusWord>,
    /// The name of the instruction, such as `READ BINARY`.
    pub name: String,
    /// The file that the command selects, reads or updates, if the commands so far tell.
    pub file: Option<Path>,
}

type Observer = Box<dyn FnMut(Exchange) -> io::Result<()> + Send>;

/// A transport that records what passes through it.
///
/// PINs and keys are masked, and so is the content of the objects and files that can hold keys or
/// passwords, unless [`show_secrets`](Self::show_secrets) says otherwise.
pub struct Traced<T> {
    inner: T,
    decoder: Decoder,
    text: Option<Box<dyn Write + Send>>,
    capture: Option<Capture>,
    observer: Option<Observer>,
    places: [Place; 20],
    /// The first failure to write. It must not disturb the card, so it waits for `finish`.
    failure: Option<io::Error>,
}

impl<T: Transport> Traced<T> {
    /// Records nothing yet.
    pub fn new(inner: T) -> Traced<T> {
        Traced {
            inner,
            decoder: Decoder::default(),
            text: None,
            capture: None,
            observer: None,
            places: Default::default(),
            failure: None,
        }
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

    /// Has `observe` called after each exchange, before its answer is passed on.
    #[must_use]
    pub fn with_observer(
        self,
        observe: impl FnMut(Exchange) -> io::Result<()> + Send + 'static,
    ) -> Traced<T> {
        Traced { observer: Some(Box::new(observe)), ..self }
    }

    /// Leaves secrets as they are.
    #[must_use]
    pub fn show_secrets(mut self, shows: bool) -> Traced<T> {
        self.decoder.shows_secrets = shows;
        self
    }

    /// `answer` is the whole response in hex, and its status word.
    fn observe(&mut self, bytes: &[u8], command: String, answer: Option<(String, StatusWord)>) {
        let Some(observer) = &mut self.observer else { return };
        let (mut response, status) =
            answer.map_or((String::new(), None), |(hex, sw)| (hex, Some(sw)));
        response.truncate(response.len().saturating_sub(4));
        let mut file = None;
        if let Some(parsed) = Command::parse(bytes) {
            let place = &mut self.places[usize::from(parsed.channel())];
            let after;
            (after, file) = place.after(&parsed);
            if matches!(status.map(StatusWord::to_bytes), Some([0x90 | 0x91 | 0x61..=0x63, _])) {
                *place = after;
            }
        }
        let name = bytes.get(1).map_or(String::new(), |&ins| Ins(ins).to_string());
        if let Err(error) = observer(Exchange { command, response, status, name, file }) {
            self.failure.get_or_insert(error);
        }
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
        let len = self.inner.transmit(command, response).inspect_err(|error| {
            self.print(&format!("< {error}"));
            self.observe(command, sent.to_hex(), None);
        })?;
        let response = response.get(..len).unwrap_or_default();
        let received = self.decoder.response(response);
        let answer = StatusWord::split(response).map(|(_, status)| (received.to_hex(), status));
        self.observe(command, sent.to_hex(), answer);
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
        self.places = Default::default();
        self.inner.reset()?;
        self.decoder.note_reset();
        Ok(())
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
