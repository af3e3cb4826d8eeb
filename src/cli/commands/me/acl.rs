use simfirst::me_store::Store;
use simfirst::mo::Acl;

use super::{StoreArg, report};
use crate::failure::{DONE, Outcome};
use crate::output;

/// Print or set a node's ACL, as the device's owner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst me acl --me me.db ./mcptt-ue-config \
        'Get=*&Add=hq&Replace=hq&Delete=hq'")]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// The node's address, such as ./mcptt-ue-config/1/Common. The root is .
    #[arg(required_unless_present = "remove_server")]
    uri: Option<String>,
    /// The new ACL. An empty one makes the node inherit
    acl: Option<Acl>,
    /// Strike a server from every ACL
    #[arg(long, value_name = "ID", conflicts_with = "uri")]
    remove_server: Option<String>,
}

pub(super) fn run(args: Args) -> Outcome {
    let (mut store, uri) = (Store::open(args.store.me)?, args.uri.unwrap_or_default());
    match (args.remove_server, args.acl) {
        (Some(server), _) => {
            report(store.remove_server(&server, &format!("remove server {server}"))?)
        }
        (None, Some(acl)) => report(store.set_acl(&uri, acl, "acl")?),
        (None, None) => {
            let acl = store.acl(&uri)?;
            output::print_table(&format!("{}\n", acl.own))?;
            if acl.own.is_empty() {
                output::status(format!(
                    "The node has no ACL of its own, and inherits {}",
                    acl.effective
                ));
            }
            DONE
        }
    }
}
