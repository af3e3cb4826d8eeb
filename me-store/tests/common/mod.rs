//! Stores filled from short texts.

// Each test program uses some of these.
#![allow(dead_code)]

use simfirst_me_store::Store;
use simfirst_me_store::dm::{Message, Reply};
use simfirst_mo::write::{TndsStyle, tnds};
use simfirst_mo::xml::Escaped;
use simfirst_mo::{Mo, Object, Reader};

/// The objects of XML, or of JSON written with `'` for `"`.
pub(crate) fn objects(text: &str) -> Vec<Object> {
    Reader::new().read(text.replace('\'', "\"").as_bytes()).unwrap().objects
}

pub(crate) fn store_with(text: &str) -> Store {
    let mut store = Store::in_memory().unwrap();
    store.import(objects(text), "test").unwrap();
    store
}

/// Each leaf of each object as `path=value`.
pub(crate) fn leaves(store: &mut Store) -> Vec<String> {
    let mut leaves = Vec::new();
    for object in store.read(Mo::ALL).unwrap().objects {
        object.root().for_each_leaf(|path, _, value| leaves.push(format!("{path}={value}")));
    }
    leaves
}

/// Everything in the store, with names and ACLs.
pub(crate) fn dump(store: &mut Store) -> String {
    tnds(&store.read(Mo::ALL).unwrap().objects, TndsStyle::Full)
}

/// A message from commands joined by `;`. Each is `Name URI [FORMAT:]DATA`, or opens or closes a
/// group as in `Atomic{; ...; }`. The format `tnds` stands for `xml` with the media type of TNDS.
pub(crate) fn message(script: &str) -> Message {
    let (mut body, mut open) = (String::new(), Vec::new());
    for (command, id) in script.split("; ").zip(1..) {
        let mut words = command.trim().splitn(3, ' ');
        let (name, uri, data) = (words.next().unwrap(), words.next(), words.next());
        body += &match (name.strip_suffix('{'), uri) {
            (Some(group), _) => {
                open.push(group);
                format!("<{group}><CmdID>{id}</CmdID>")
            }
            _ if name == "}" => format!("</{}>", open.pop().unwrap()),
            (_, None) => format!("<{name}><CmdID>{id}</CmdID></{name}>"),
            (_, Some(uri)) => {
                let data = match data.map(|data| data.split_once(':').unwrap_or(("", data))) {
                    None => String::new(),
                    Some(("raw", xml)) => xml.into(),
                    Some(("tnds", nodes)) => format!(
                        "<Meta><Format>xml</Format><Type>application/vnd.syncml.dmtnds+xml</Type></Meta><Data><![CDATA[<MgmtTree>{}</MgmtTree>]]></Data>",
                        expand(nodes)
                    ),
                    Some(("", text)) => format!("<Data>{}</Data>", Escaped(text)),
                    Some((format, text)) => format!(
                        "<Meta><Format>{format}</Format></Meta><Data>{}</Data>",
                        Escaped(text)
                    ),
                };
                format!(
                    "<{name}><CmdID>{id}</CmdID><Item><Target><LocURI>{uri}</LocURI></Target>{data}</Item></{name}>"
                )
            }
        };
    }
    Message::parse(format!("<SyncML><SyncBody>{body}</SyncBody></SyncML>").as_bytes()).unwrap()
}

/// TNDS from `(name (leaf=value) (other@ACL))`.
fn expand(nodes: &str) -> String {
    let node = |part: &str| {
        let (own, ends) = part.trim().split_at(part.trim().find(')').unwrap_or(part.trim().len()));
        let (own, acl) = own.split_once('@').map_or((own, String::new()), |(own, acl)| {
            (own, format!("<RTProperties><ACL>{}</ACL></RTProperties>", Escaped(acl)))
        });
        let (own, value) = own
            .split_once('=')
            .map_or((own, String::new()), |(own, value)| (own, format!("<Value>{value}</Value>")));
        let (path, name) = own
            .rsplit_once('/')
            .map_or((String::new(), own), |(path, name)| (format!("<Path>{path}</Path>"), name));
        format!(
            "<Node><NodeName>{name}</NodeName>{path}{acl}{value}{}",
            "</Node>".repeat(ends.len())
        )
    };
    nodes.split('(').skip(1).map(node).collect()
}

/// The status codes of a reply, and the data of its results, as another XML parser finds them.
pub(crate) fn answers(reply: &Reply) -> String {
    let xml = roxmltree::Document::parse(&reply.xml).unwrap();
    let data =
        xml.descendants().filter(|node| node.has_tag_name(("SYNCML:SYNCML1.2", "Data"))).skip(1);
    let shown = |node: roxmltree::Node<'_, '_>| match node.parent().unwrap().tag_name().name() {
        "Status" => node.text().unwrap().into(),
        _ => format!("[{}]", node.text().unwrap_or_default()),
    };
    data.map(shown).collect::<Vec<_>>().join(" ")
}
