//! Every row of `catalogue/xml/`: a document made from the row's XML path must fill the row's leaf.

mod common;

use common::{leaves, read, table};
use simfirst_mo::{Format, Mo, NodeDef, Values};

/// Text for the document, and the value that the MO must then have.
fn sample(def: &NodeDef, conversion: &str) -> (String, String) {
    let high = match def.values() {
        Values::Ranges(ranges) => ranges[ranges.len() - 1].1.min(90),
        _ => 90,
    };
    let same = |text: &str| (text.to_owned(), text.to_owned());
    match (conversion.trim_start_matches("per-member+"), def.format(), def.values()) {
        ("presence", ..) => (String::new(), "true".into()),
        ("bool", ..) => ("1".into(), "true".into()),
        ("duration-s", ..) => ("PT1M30S".into(), "90".into()),
        ("duration-min", ..) => ("PT1H30M".into(), "90".into()),
        ("s-ms", ..) => ("3".into(), "3000".into()),
        ("bytes-mb", ..) => ("7000000".into(), "7".into()),
        ("hex-int" | "hex-int:3" | "hex-int:6", ..) => (format!("{high:02x}"), high.to_string()),
        (_, Format::Int, _) => same(&high.to_string()),
        (_, _, Values::Words(words)) => same(words[0]),
        _ => same("sip:a@example.org"),
    }
}

fn document(root: &str, namespace: &str, path: &str, text: &str) -> String {
    let (mut attribute, mut inner) = (String::new(), text.to_owned());
    for step in path.rsplit('/').map(|step| step.trim_end_matches('*')) {
        match step.strip_prefix('@') {
            Some(name) => (attribute, inner) = (format!(" {name}='{text}'"), String::new()),
            None => inner = format!("<{step}{}>{inner}</{step}>", std::mem::take(&mut attribute)),
        }
    }
    format!(
        "<{root} xmlns='{namespace}' xmlns:cp='urn:ietf:params:xml:ns:common-policy' \
         xmlns:gi='urn:3gpp:ns:mcpttGroupInfo:1.0'{attribute}>{inner}</{root}>"
    )
}

#[test]
fn every_mapped_leaf_is_read_from_its_xml_path_in_the_unit_of_the_mo() {
    let mut current = 0;
    for about in table("mos").iter().filter(|row| !row[6].is_empty()) {
        let mo: Mo = about[0].parse().unwrap();
        for row in table(&format!("xml/{mo}")) {
            let [path, xml_path, alt, conversion, ..] = &row[..] else { panic!() };
            if path.ends_with("<x>") || xml_path == "-" {
                continue;
            }
            let path = path.trim_start_matches("<x>/").replace("<x>", "1");
            let def = mo.root().at(&path).unwrap();
            current += usize::from(!def.is_removed());
            let (text, value) = sample(def, conversion);
            // A list's own value for all its entries needs an entry, and has a test in `documents`.
            let has_alt =
                !alt.is_empty() && alt.matches('*').count() == xml_path.matches('*').count();
            for xml_path in [Some(xml_path), has_alt.then_some(alt)].into_iter().flatten() {
                let parsed = read(&document(&about[6], &about[7], xml_path, &text));
                let found = leaves(&parsed.objects[0]);
                assert_eq!(parsed.objects[0].mo(), mo);
                assert!(found.contains(&format!("{path}={value}")), "{mo} {xml_path}: {found:?}");
                // Two MCVideo actions each fill two leaves.
                let twins = usize::from(
                    mo == Mo::McvideoUserProfile && xml_path.ends_with("emergency-alert"),
                );
                assert!(found.len() <= 1 + twins, "{mo} {xml_path}: {found:?}");
                assert!(
                    !common::codes(&parsed).contains(&"unknown-node"),
                    "{:?}",
                    parsed.diagnostics
                );
            }
        }
    }
    // The eleven MOs have 872 leaves, of which 16 are in no document.
    assert_eq!(current, 886 - 16);
}

#[test]
fn every_stated_default_and_implied_value_is_valid() {
    for &mo in Mo::ALL {
        let def = |path: &str| mo.root().at(path.trim_start_matches("<x>")).unwrap();
        for row in table(&format!("nodes/{mo}")) {
            assert_eq!(
                def(&row[0]).default().map_or(String::new(), |value| value.to_string()),
                row[8]
            );
        }
        for row in
            (mo != Mo::ProsePublicSafety).then(|| table(&format!("xml/{mo}"))).into_iter().flatten()
        {
            let implied =
                def(&row[0]).implied(false).map_or(String::new(), |value| value.to_string());
            assert_eq!(implied, row[4].split(';').next().unwrap());
        }
    }
}
