//! The USIM side: a simulated card, and a terminal for simulated and real ones alike.
//!
//! | Module | Job |
//! |---|---|
//! | [`apdu`], [`tlv`], [`file`](mod@file) | The wire: commands, status words, BER-TLV, paths and FCPs |
//! | [`sim`] | The simulated card: bytes in, bytes out, no I/O |
//! | [`Terminal`] | The other end: selecting, reading, writing, PINs and T=0, over a [`Transport`] |
//! | [`usim`] | What the files mean: configuration to and from objects |
//! | [`transport`] | Ways to reach a card |
//!
//! ```
//! use simfirst_card::sim::{Card, Profile};
//! use simfirst_card::usim::{self, OnError, Plan};
//! use simfirst_card::{Key, KeyRef, Terminal};
//! use simfirst_mo::Mo;
//!
//! let mut terminal = Terminal::new(Card::new(&Profile::default()));
//! terminal.set_key(KeyRef::ADM1, Key::adm("88888888")?);
//!
//! let xml = b"<mcptt-UE-configuration><name>Engine 7</name></mcptt-UE-configuration>";
//! Plan::write(&mut terminal, vec![(Mo::McpttUeConfig, xml.to_vec())])?.apply(&mut terminal)?;
//!
//! let reading = usim::read(&mut terminal, Mo::ALL, OnError::Fail)?;
//! assert_eq!(reading.objects[0].get("Name"), Some(&"Engine 7".into()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Without its features the crate needs `alloc` but not `std`. Clauses are those of ETSI
//! TS 102 221 unless another specification is named.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod apdu;
mod container;
mod error;
pub mod file;
mod key;
pub mod sim;
mod terminal;
pub mod tlv;
pub mod transport;
pub mod usim;

pub use container::FormatError;
pub use error::Error;
pub use key::{Key, KeyError, KeyRef};
pub use terminal::{Progress, Terminal};
pub use transport::{Protocol, Transport, TransportError};
