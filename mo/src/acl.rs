//! Access control lists (OMA-TS-DM_TND-V1_2, 7.7.1).

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

/// Which DM servers may do what to a node, such as `Get=*&Replace=hq+depot`.
///
/// An empty one stands for the ACL of the nearest ancestor that has one. Otherwise nothing is
/// inherited, so a command that it does not name is denied.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acl(String);

/// The commands that an [`Acl`] can name. `Debug` prints the standard's word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    /// Adding a child.
    Add,
    /// Deleting the node.
    Delete,
    /// Executing it.
    Exec,
    /// Reading it.
    Get,
    /// Changing it.
    Replace,
}

impl Right {
    fn from_name(name: &str) -> Option<Right> {
        Some(match name {
            "Add" => Right::Add,
            "Delete" => Right::Delete,
            "Exec" => Right::Exec,
            "Get" => Right::Get,
            "Replace" => Right::Replace,
            _ => return None,
        })
    }
}

impl Acl {
    /// Whether it has no entry.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether it gives `server` a right, by name or by `*`.
    pub fn allows(&self, right: Right, server: &str) -> bool {
        self.servers(right).any(|named| named == "*" || named == server)
    }

    /// The identifiers that it lists for a right.
    pub fn servers(&self, right: Right) -> impl Iterator<Item = &str> {
        let entries = self.0.split('&').filter_map(|entry| entry.split_once('='));
        entries
            .filter(move |(name, _)| Right::from_name(name) == Some(right))
            .flat_map(|(_, servers)| servers.split('+'))
    }

    /// The ACL with `server` struck from it. A command that is left with nobody goes too.
    #[must_use]
    pub fn without(&self, server: &str) -> Acl {
        let entry = |(name, servers): (&str, &str)| {
            let others: Vec<_> = servers.split('+').filter(|id| *id != server).collect();
            (!others.is_empty()).then(|| format!("{name}={}", others.join("+")))
        };
        Acl(self
            .0
            .split('&')
            .filter_map(|entry| entry.split_once('='))
            .filter_map(entry)
            .collect::<Vec<_>>()
            .join("&"))
    }

    /// Whether `id` can identify a server: printable ASCII without `=`, `&`, `*` or `+`.
    pub fn is_server_id(id: &str) -> bool {
        !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_graphic() && !b"=&*+".contains(&byte))
    }
}

impl FromStr for Acl {
    type Err = AclError;

    fn from_str(text: &str) -> Result<Acl, AclError> {
        for entry in text.split('&').filter(|_| !text.is_empty()) {
            let error = |problem| Err(AclError(format!("the ACL entry `{entry}` {problem}")));
            match entry.split_once('=') {
                None => return error("is not of the form Command=server+server"),
                Some((name, _)) if Right::from_name(name).is_none() => {
                    return error("must start with Add, Delete, Exec, Get or Replace");
                }
                Some((_, servers))
                    if servers.split('+').all(|id| id == "*" || Acl::is_server_id(id)) => {}
                Some(_) => {
                    return error(
                        "needs `*` or server identifiers, which have no space, `=`, `&`, \
                         `*` or `+`",
                    );
                }
            }
        }
        Ok(Acl(text.into()))
    }
}

impl fmt::Display for Acl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Text that is not an [`Acl`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct AclError(String);
