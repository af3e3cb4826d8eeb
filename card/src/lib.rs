//! The USIM side: a simulated card, and a terminal for simulated and real ones alike.
//!
//! | Module | Job |
//! |---|---|
//! | [`apdu`], [`tlv`], [`file`](mod@file) | The wire: commands, BER-TLV, paths and FCPs |
//! | [`sim`] | The simulated card: bytes in, bytes out, no I/O |
//! | [`Terminal`] | The other end: files, PINs and T=0, over a [`Transport`] |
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

// The floors, from the lowest up. Each uses only those below it (docs/architecture.md).
mod wire;

mod catalogue;

pub mod sim;
mod terminal;

#[cfg(feature = "std")]
mod links;
pub mod usim;

#[cfg(feature = "std")]
mod serve;

pub mod transport;

pub use terminal::{Progress, Terminal};
pub use wire::container::FormatError;
pub use wire::error::Error;
pub use wire::key::{Key, KeyError, KeyRef};
pub use wire::transport::{Protocol, Transport, TransportError};
pub use wire::{apdu, file, tlv};
