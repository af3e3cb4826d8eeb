//! The description of an MO for a DM server (OMA-TS-DM_TND-V1_2, clause 9).

use std::fmt::Write;

use simfirst_mo::xml::Escaped;
use simfirst_mo::{Format, Mo, NodeDef, Occurrence, Right, Values};

use crate::place::Place;

/// The DDF of an MO, with the addresses and access types that the store has.
pub fn ddf(mo: Mo) -> String {
    let mut xml = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<MgmtTree xmlns=\"syncml:dmddf1.2\">\n  \
         <VerDTD>1.2</VerDTD>\n",
    );
    node(&mut xml, Place::Instance(mo), 1);
    xml + "</MgmtTree>\n"
}

fn node(xml: &mut String, place: Place, depth: usize) {
    let mut line =
        |extra: usize, text: &str| _ = writeln!(xml, "{:1$}{text}", "", 2 * (depth + extra));
    line(0, "<Node>");
    line(
        1,
        &format!(
            "<NodeName>{}</NodeName>",
            place.def().filter(|_| !place.is_named_freely()).map_or("", NodeDef::name)
        ),
    );
    if let Place::Instance(mo) = place {
        line(1, &format!("<Path>./{mo}</Path>"));
    }
    line(1, "<DFProperties>");
    properties(place).iter().for_each(|property| line(2, property));
    line(1, "</DFProperties>");
    children(place).into_iter().for_each(|child| node(xml, child, depth + 1));
    let _ = writeln!(xml, "{:1$}</Node>", "", 2 * depth);
}

fn children(place: Place) -> Vec<Place> {
    let of = |parent: &NodeDef, is_wanted: fn(&NodeDef) -> bool| {
        parent
            .children()
            .iter()
            .filter(|def| !def.is_removed() && !def.is_card_only() && !def.is_document_only())
            .filter(|def| is_wanted(def))
            .map(Place::Node)
            .collect::<Vec<_>>()
    };
    match place {
        Place::Instance(mo) if mo.has_identity() => {
            [of(mo.root(), NodeDef::is_shared), vec![Place::Member(mo)]].concat()
        }
        Place::Instance(mo) | Place::Member(mo) => of(mo.root(), |def| !def.is_shared()),
        Place::Node(def) => of(def, |_| true),
        Place::Root | Place::Container(_) => Vec::new(),
    }
}

/// In the order of the DTD.
fn properties(place: Place) -> Vec<String> {
    let rights = [Right::Add, Right::Delete, Right::Get, Right::Replace]
        .into_iter()
        .filter(|&right| place.allows(right));
    let description = match place {
        Place::Instance(mo) => {
            Some(format!("{}, {} clause {}", mo.title(), mo.specification(), mo.clause()))
        }
        Place::Node(def) => {
            let values = (def.values() != Values::Any).then(|| def.values().to_string());
            Some(
                [Some(format!("Clause {}", def.clause())), values, def.unit().map(String::from)]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join("; "),
            )
        }
        _ => None,
    };
    let kind = match (place, place.format()) {
        (Place::Instance(mo), _) => format!("<DDFName>{}</DDFName>", mo.urn()),
        (_, Format::Node) => "<DDFName/>".into(),
        (_, Format::Bin) => "<MIME>application/octet-stream</MIME>".into(),
        _ => "<MIME>text/plain</MIME>".into(),
    };
    let occurrence = match place.occurrence() {
        Occurrence::OneOrN => "<OneOrN>15</OneOrN>".into(),
        other => format!("<{other:?}/>"),
    };
    let all = [
        ("AccessType", Some(rights.map(|right| format!("<{right:?}/>")).collect())),
        (
            "DefaultValue",
            place
                .def()
                .and_then(NodeDef::default)
                .map(|value| Escaped(&value.to_string()).to_string()),
        ),
        ("Description", description.map(|text| Escaped(&text).to_string())),
        ("DFFormat", Some(format!("<{}/>", place.format().name()))),
        ("Occurrence", Some(occurrence)),
        ("Scope", Some("<Dynamic/>".into())),
        ("DFType", Some(kind)),
    ];
    all.into_iter()
        .filter_map(|(name, content)| Some(format!("<{name}>{}</{name}>", content?)))
        .collect()
}
