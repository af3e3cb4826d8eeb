//! The one thing that every way to a card does: exchanging an APDU.

use alloc::borrow::Cow;
use alloc::boxed::Box;

/// Carries APDUs to a card and back. It does no T=0 work: the [`Terminal`](crate::Terminal) does.
pub trait Transport {
    /// Sends a command, and puts the response with its status word in `response`, which has room
    /// for at least 258 bytes. Gives its length.
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError>;

    /// The protocol that commands must be shaped for.
    fn protocol(&self) -> Protocol;

    /// The protocol that the card itself speaks. A modem may hide it.
    fn card_protocol(&self) -> Option<Protocol> {
        Some(self.protocol())
    }

    /// The most data to put in one command, from 16 to 255 bytes.
    fn block_size(&self) -> usize {
        crate::apdu::MAX_DATA
    }

    /// Fails, with the reason, if an update could reach another file than the one that we select,
    /// or if an object of several blocks is to be written and cannot be. It changes nothing.
    fn check_write(&mut self, _has_several_blocks: bool) -> Result<(), TransportError> {
        Ok(())
    }

    /// Fails, with the reason, if files cannot safely be created, resized and deleted this way.
    fn check_administration(&mut self) -> Result<(), TransportError> {
        Ok(())
    }

    /// The card's answer to reset, where that can be had.
    fn atr(&self) -> Option<&[u8]> {
        None
    }

    /// Resets the card, to get it back after it fell silent.
    fn reset(&mut self) -> Result<(), TransportError> {
        Err(TransportError::new(
            TransportErrorKind::Unsupported,
            "this transport cannot reset the card",
        ))
    }

    /// Makes the changes so far last. Only a simulated card has anything to do.
    fn flush(&mut self) -> Result<(), TransportError> {
        Ok(())
    }

    /// Ends a piece of work: flushes, and lets other programs at the card again.
    fn finish(&mut self) -> Result<(), TransportError> {
        self.flush()
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Transport + ?Sized> Transport for $pointer {
            fn transmit(
                &mut self,
                command: &[u8],
                response: &mut [u8],
            ) -> Result<usize, TransportError> {
                (**self).transmit(command, response)
            }

            fn protocol(&self) -> Protocol {
                (**self).protocol()
            }

            fn card_protocol(&self) -> Option<Protocol> {
                (**self).card_protocol()
            }

            fn block_size(&self) -> usize {
                (**self).block_size()
            }

            fn check_write(&mut self, has_several_blocks: bool) -> Result<(), TransportError> {
                (**self).check_write(has_several_blocks)
            }

            fn check_administration(&mut self) -> Result<(), TransportError> {
                (**self).check_administration()
            }

            fn atr(&self) -> Option<&[u8]> {
                (**self).atr()
            }

            fn reset(&mut self) -> Result<(), TransportError> {
                (**self).reset()
            }

            fn flush(&mut self) -> Result<(), TransportError> {
                (**self).flush()
            }

            fn finish(&mut self) -> Result<(), TransportError> {
                (**self).finish()
            }
        }
    )*};
}

forward!(&mut T, Box<T>);

/// The transmission protocols of ISO/IEC 7816-3. It prints as `T=0` or `T=1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// By character: data flows one way in each exchange, and GET RESPONSE fetches the rest.
    T0,
    /// By block: a response comes with its command.
    T1,
}

impl Protocol {
    /// The first protocol that an answer to reset offers (ISO/IEC 7816-3 8.2.3).
    pub fn from_atr(atr: &[u8]) -> Option<Protocol> {
        let indicator = *atr.get(1)?;
        let td1 = if indicator & 0x80 == 0 {
            0
        } else {
            *atr.get(2 + (indicator & 0x70).count_ones() as usize)?
        };
        [Protocol::T0, Protocol::T1].get(usize::from(td1 & 0x0F)).copied()
    }
}

impl core::fmt::Display for Protocol {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(if *self == Protocol::T0 { "T=0" } else { "T=1" })
    }
}

/// A card that cannot be reached.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct TransportError {
    /// What kind of trouble it is.
    pub kind: TransportErrorKind,
    /// The cause, in words.
    pub message: Cow<'static, str>,
}

impl TransportError {
    /// An error of this kind.
    pub fn new(kind: TransportErrorKind, message: impl Into<Cow<'static, str>>) -> TransportError {
        TransportError { kind, message: message.into() }
    }

    pub(crate) fn removed() -> TransportError {
        TransportError::new(TransportErrorKind::Removed, "the card was removed")
    }
}

/// The kinds of [`TransportError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransportErrorKind {
    /// The PC/SC service is not running, or denies us.
    NoService,
    /// There is no such reader, modem or image.
    NoReader,
    /// The reader is empty.
    NoCard,
    /// Another program has the card.
    Busy,
    /// The card was taken out.
    Removed,
    /// Another program reset the card. It can be used again, from the start.
    Reset,
    /// The card does not answer, and may after a reset.
    Mute,
    /// The deadline passed.
    Timeout,
    /// The transport cannot do this.
    Unsupported,
    /// The image is not whole.
    Damaged,
    /// Any other failure.
    Other,
    /// A modem used the card between two commands that belong together. They can be sent again,
    /// from the start.
    Disturbed,
    /// A modem passes nothing to its SIM until it is given the PIN.
    Locked,
}

/// Copies a response into the buffer of [`Transport::transmit`].
pub(crate) fn deliver(bytes: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
    let too_long = || {
        TransportError::new(
            TransportErrorKind::Other,
            "the card sent more data than a response can have",
        )
    };
    response.get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(bytes);
    Ok(bytes.len())
}
