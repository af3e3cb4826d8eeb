//! The store as a DM server sees it: the commands of OMA DM 1.2, under its ACLs.
//!
//! Transport, sessions and authentication belong to the caller's DM client, which says here which
//! server a message is from.
//!
//! ```
//! use simfirst_me_store::Store;
//! use simfirst_me_store::dm::Message;
//!
//! let message = Message::parse(b"<SyncML><SyncBody>
//!     <Add><CmdID>1</CmdID><Item>
//!       <Target><LocURI>./mcptt-ue-config/1/Common/PrivateCall/MaxCallN10</LocURI></Target>
//!       <Data>3</Data>
//!     </Item></Add>
//!   </SyncBody></SyncML>")?;
//! let reply = Store::in_memory()?.apply(&message, "hq")?;
//! assert_eq!(reply.statuses[0].code, 200);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ddf;
mod edit;
mod get;
mod message;
mod payload;
mod reply;
mod session;
mod writes;

use simfirst_mo::{Mo, Tree};

pub use ddf::ddf;
pub use message::{Message, MessageError};
pub use reply::{Reply, Status, prose_alert};
pub use writes::Write;

use crate::acls::check_server;
use crate::{Error, Store};
use session::Session;

impl Store {
    /// Runs a message from `server` as one transaction. A command that fails is no error: its
    /// status is in the reply.
    pub fn apply(&mut self, message: &Message, server: &str) -> Result<Reply, Error> {
        check_server(server)?;
        let run = |root: &mut Tree| {
            let before = message.may_change().then(|| root.clone());
            let mut session = Session::new(root, server);
            message.commands.iter().for_each(|command| _ = session.run(command));
            let (statuses, touched) = (session.statuses, session.touched);
            (
                statuses,
                before.map_or(Vec::new(), |before| writes::describe(&before, root, &touched)),
            )
        };
        let ((statuses, writes), revision) = match message.may_change() {
            true => self.change(&format!("dm {server}"), |root| Ok(run(root)))?,
            false => self.tree().map(|(mut root, revision)| (run(&mut root), revision))?,
        };
        Ok(Reply { xml: reply::to_xml(&message.header, &statuses), statuses, writes, revision })
    }

    /// The address of the first instance of an MO, if the store has one.
    pub fn address_of(&mut self, mo: Mo) -> Result<Option<String>, Error> {
        let (root, _) = self.tree()?;
        Ok(root
            .child(mo.name())
            .and_then(|all| all.children().first())
            .map(|first| format!("./{mo}/{}", first.name)))
    }
}

/// Why a command fails: a status code of OMA-TS-DM_RepPro-V1_2, and the cause in words.
#[derive(Clone, Debug)]
struct Refusal(u16, String);

mod code {
    pub(super) const OK: u16 = 200;
    pub(super) const NOT_EXECUTED: u16 = 215;
    pub(super) const ROLLED_BACK: u16 = 216;
    pub(super) const BAD_REQUEST: u16 = 400;
    pub(super) const NOT_FOUND: u16 = 404;
    pub(super) const NOT_ALLOWED: u16 = 405;
    pub(super) const NOT_SUPPORTED: u16 = 406;
    pub(super) const TOO_LARGE: u16 = 413;
    pub(super) const URI_TOO_LONG: u16 = 414;
    pub(super) const UNSUPPORTED_FORMAT: u16 = 415;
    pub(super) const EXISTS: u16 = 418;
    pub(super) const FULL: u16 = 420;
    pub(super) const SIZE_MISMATCH: u16 = 424;
    pub(super) const DENIED: u16 = 425;
    pub(super) const FAILED: u16 = 500;
    pub(super) const ATOMIC_FAILED: u16 = 507;
}

fn refuse<T>(code: u16, reason: impl ToString) -> Result<T, Refusal> {
    Err(Refusal(code, reason.to_string()))
}
