//! The SyncML that the device sends.

use simfirst_mo::Mo;
use simfirst_mo::xml::Escaped;

use super::message::Header;
use super::{Write, code};

const SYNCML: &str = r#"xmlns="SYNCML:SYNCML1.2""#;

/// What came of a message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// The SyncML message to send back.
    pub xml: String,
    /// The status of each item, and of each Atomic and Sequence, in the message's order.
    pub statuses: Vec<Status>,
    /// The leaves that were written or deleted.
    pub writes: Vec<Write>,
    /// The store's revision afterwards.
    pub revision: u64,
}

/// The outcome of one command for one target.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The command, such as `Replace`.
    pub command: String,
    /// Its `CmdID`.
    pub id: String,
    /// The URI of its item.
    pub target: Option<String>,
    /// The status code; 200 is success.
    pub code: u16,
    /// Why it is not 200. The reply does not have this.
    pub reason: String,
    pub(super) found: Vec<Found>,
    pub(super) is_wanted: bool,
}

/// An item of a `Results`.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub(super) uri: String,
    pub(super) format: &'static str,
    pub(super) media_type: String,
    pub(super) data: Option<String>,
}

/// The Generic Alert with which a UE asks for ProSe provisioning (TS 24.333 5.1), for a DM client
/// to put in its message. `address` is that of the MO.
pub fn prose_alert(address: &str) -> String {
    let media_type = format!("{}:provision", Mo::ProsePublicSafety.urn());
    let item = item(&Found { uri: address.into(), format: "null", media_type, data: None }, "  ");
    format!("<Alert {SYNCML}>\n  <CmdID>1</CmdID>\n  <Data>1226</Data>\n{item}</Alert>\n")
}

pub(super) fn to_xml(header: &Header, statuses: &[Status]) -> String {
    let Header { session, number, device, server } = header;
    let mut body = vec![(
        "Status",
        [
            field("CmdRef", "0"),
            field("Cmd", "SyncHdr"),
            field("TargetRef", device),
            field("SourceRef", server),
            field("Data", &code::OK.to_string()),
        ]
        .concat(),
    )];
    for status in statuses {
        let (reference, target) = (
            field("CmdRef", &status.id),
            field("TargetRef", status.target.as_deref().unwrap_or_default()),
        );
        if status.is_wanted {
            body.push((
                "Status",
                [
                    &*reference,
                    &field("Cmd", &status.command),
                    &target,
                    &field("Data", &status.code.to_string()),
                ]
                .concat(),
            ));
        }
        if !status.found.is_empty() {
            body.push((
                "Results",
                status.found.iter().fold(reference, |xml, found| xml + &item(found, "      ")),
            ));
        }
    }
    let element = |((name, fields), id): ((&str, String), u32)| {
        format!(
            "    <{name}>\n{}{}{fields}    </{name}>\n",
            field("CmdID", &id.to_string()),
            field("MsgRef", number)
        )
    };
    // The client speaks first, so its answer to the server's nth message is its own next.
    let next = number.parse::<u32>().map_or(1, |number| number.saturating_add(1));
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<SyncML {SYNCML}>
  <SyncHdr>
    <VerDTD>1.2</VerDTD>
    <VerProto>DM/1.2</VerProto>
    <SessionID>{}</SessionID>
    <MsgID>{next}</MsgID>
    <Target><LocURI>{}</LocURI></Target>
    <Source><LocURI>{}</LocURI></Source>
  </SyncHdr>
  <SyncBody>
{}    <Final/>
  </SyncBody>
</SyncML>
"#,
        Escaped(session),
        Escaped(server),
        Escaped(device),
        body.into_iter().zip(1..).map(element).collect::<String>(),
    )
}

fn field(name: &str, text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        format!("      <{name}>{}</{name}>\n", Escaped(text))
    }
}

fn item(found: &Found, indent: &str) -> String {
    let meta = |name: &str, text: &str| {
        if text.is_empty() {
            String::new()
        } else {
            format!(r#"<{name} xmlns="syncml:metinf">{text}</{name}>"#)
        }
    };
    let data = match &found.data {
        // Our TNDS has its `>` escaped, so nothing in it can end the section.
        Some(xml) if found.format == "xml" => format!("{indent}  <Data><![CDATA[{xml}]]></Data>\n"),
        Some(text) => format!("{indent}  <Data>{}</Data>\n", Escaped(text)),
        None => String::new(),
    };
    format!(
        "{indent}<Item>\n{indent}  <Source><LocURI>{}</LocURI></Source>\n{indent}  \
         <Meta>{}{}</Meta>\n{data}{indent}</Item>\n",
        Escaped(&found.uri),
        meta("Format", found.format),
        meta("Type", &found.media_type),
    )
}
