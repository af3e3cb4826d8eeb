//! The files of `fixtures/pitfalls`, which are for MCPTT, turned into each service's.

use std::fs;
use std::path::Path;

use simfirst::Documents;

use super::Shell;

pub(crate) struct Service {
    /// As in `MCPTTUserID`.
    pub(crate) name: &'static str,
    /// A permission that is false unless a rule grants it, and the rule's element for it.
    pub(crate) permission: (&'static str, &'static str),
    pub(crate) contacts: &'static str,
}

pub(crate) const SERVICES: [Service; 3] = [
    Service {
        name: "MCPTT",
        permission: ("Common/PrivateCall/Authorised", "allow-private-call"),
        contacts: "Common/PrivateCall/UserList",
    },
    Service {
        name: "MCData",
        permission: ("Common/TxRxControl/AuthorisedTransmit", "allow-transmit-data"),
        contacts: "Common/OnetoOne/UserList",
    },
    Service {
        name: "MCVideo",
        permission: ("Common/PrivateCall/Authorised", "allow-private-call"),
        contacts: "Common/PrivateCall/UserList",
    },
];

impl Service {
    pub(crate) fn profile(&self) -> String {
        format!("{}-user-profile", self.name.to_lowercase())
    }

    /// The MO and the path of the permission, for `get` and `set`.
    pub(crate) fn permission(&self) -> String {
        format!("{} {}", self.profile(), self.permission.0)
    }

    /// A folder with the files of one folder of pitfalls.
    pub(crate) fn shell(&self, folder: &str) -> Shell {
        let shell = Shell::new();
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/pitfalls").join(folder);
        for file in Documents::files_at(&root).unwrap() {
            let name = file.strip_prefix(&root).unwrap().to_str().unwrap();
            fs::create_dir_all(shell.path(name).parent().unwrap()).unwrap();
            shell.write(name, self.translate(&fs::read_to_string(&file).unwrap()));
        }
        shell
    }

    pub(crate) fn translate(&self, text: &str) -> String {
        let (name, mcptt) = (self.name, &SERVICES[0]);
        if name == mcptt.name || !text.contains("mcptt-user-profile") {
            return text.into();
        }
        let mut text = text.to_owned();
        // The other services have an element of their own for each group.
        if let Some((before, rest)) = text.split_once("<MCPTTGroupInfo>")
            && let Some((groups, after)) = rest.split_once("</MCPTTGroupInfo>")
        {
            let groups = groups
                .replace("<entry", &format!("<{name}GroupInfo><{name}-Group-ID"))
                .replace("</entry>", &format!("</{name}-Group-ID></{name}GroupInfo>"));
            text = self.translate(&format!("{before}{groups}{after}"));
        }
        text.replace("mcptt-user-profile", &self.profile())
            .replace("urn:3gpp:mcptt:", &format!("urn:3gpp:ns:{}:", name.to_lowercase()))
            .replace(mcptt.permission.0, self.permission.0)
            .replace(mcptt.permission.1, self.permission.1)
            .replace(mcptt.contacts, self.contacts)
            .replace("MCPTT", name)
    }
}
