//! ACLs as the device's owner sees them, who needs no right.

use simfirst_mo::{Acl, Right, Tree};

use crate::error::damaged;
use crate::place::Address;
use crate::{Error, Store};

/// The ACLs of one node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeAcl {
    /// Its own, which may be empty.
    pub own: Acl,
    /// The one that governs it: its own, or else the nearest above it.
    pub effective: Acl,
}

impl Store {
    /// The ACLs of the node at an OMA DM address, such as `./mcptt-ue-config/1/Common`.
    pub fn acl(&mut self, uri: &str) -> Result<NodeAcl, Error> {
        let (root, _) = self.tree()?;
        let (node, effective) = Address::parse(uri)
            .and_then(|address| address.find(&root))
            .ok_or_else(|| no_node(uri))?;
        Ok(NodeAcl { own: node.properties.acl.clone(), effective: effective.clone() })
    }

    /// Sets a node's ACL. An empty one makes it inherit. Gives the revision.
    pub fn set_acl(&mut self, uri: &str, acl: Acl, origin: &str) -> Result<u64, Error> {
        let address = Address::parse(uri).ok_or_else(|| no_node(uri))?;
        if address.0.is_empty() && acl.is_empty() {
            return Err(Error::EmptyRootAcl);
        }
        let changed = self.change(origin, |root| {
            address.find_mut(root).ok_or_else(|| no_node(uri))?.properties.acl = acl;
            Ok(())
        });
        changed.map(|((), revision)| revision)
    }

    /// Strikes a server from every ACL. If the root is left without Add or Get, that becomes `*`
    /// again, as in a new store. Gives the revision.
    pub fn remove_server(&mut self, server: &str, origin: &str) -> Result<u64, Error> {
        fn strike(node: &mut Tree, server: &str) {
            node.properties.acl = node.properties.acl.without(server);
            node.children_mut().into_iter().flatten().for_each(|child| strike(child, server));
        }
        check_server(server)?;
        let changed = self.change(origin, |root| {
            let before = root.properties.acl.clone();
            strike(root, server);
            let after = &root.properties.acl;
            let is_lost = |&right: &Right| {
                after.servers(right).next().is_none()
                    && (after.is_empty() || before.allows(right, server))
            };
            let restored = [Right::Add, Right::Get]
                .into_iter()
                .filter(is_lost)
                .map(|right| format!("{right:?}=*"));
            let entries: Vec<_> =
                restored.chain((!after.is_empty()).then(|| after.to_string())).collect();
            root.properties.acl = entries.join("&").parse().map_err(damaged)?;
            Ok(())
        });
        changed.map(|((), revision)| revision)
    }
}

pub(crate) fn check_server(server: &str) -> Result<(), Error> {
    if Acl::is_server_id(server) { Ok(()) } else { Err(Error::ServerId(server.into())) }
}

fn no_node(uri: &str) -> Error {
    Error::NotFound(format!("node {uri}"))
}
