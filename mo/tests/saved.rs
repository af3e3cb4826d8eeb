//! Packed objects, and saved ones.

use simfirst_mo::{Code, LoadError, Mo, Object, Packed, Reader, Room, Saved, write};

const ROOM: Room = Room::UNLIMITED;
const VERSION_1: &[u8] = include_bytes!("../../fixtures/formats/saved-v1.bin");

/// With a vendor tree, names, ACLs, and an invalid value for a leaf that has a default.
const ODD: &str = r#"<MgmtTree><Node><NodeName>radio</NodeName><Path>mcs-group-config</Path>
    <RTProperties><ACL>Get=hq</ACL></RTProperties>
    <Node><NodeName>night shift</NodeName>
      <Node><NodeName>Common</NodeName><RTProperties><ACL>Replace=*</ACL></RTProperties>
        <Node><NodeName>MCPTTGroupID</NodeName><Value>sip:night@example.org</Value></Node></Node></Node>
    <Node><NodeName>Ext</NodeName>
      <Node><NodeName>gain</NodeName><RTProperties><Format><int/></Format></RTProperties><Value>-3</Value></Node>
      <Node><NodeName>7</NodeName><RTProperties><Format><b64/></Format></RTProperties><Value>AAE=</Value></Node>
      <Node><NodeName>flag</NodeName><RTProperties><Format><null/></Format></RTProperties></Node></Node>
  </Node></MgmtTree>"#;
const INVALID: &str = r#"<mcptt-user-profile XUI-URI="sip:bo@example.org" user-profile-index="1">
    <ruleset><rule id="r"><actions><allow-private-call>perhaps</allow-private-call></actions></rule></ruleset>
  </mcptt-user-profile>"#;

fn originals() -> (Vec<Object>, Saved) {
    let files = [
        include_str!("../../fixtures/fire-service/me/mcptt-ue-config.xml"),
        include_str!("../../fixtures/fire-service/me/mcptt-user-profile.xml"),
        include_str!("../../fixtures/fire-service/me/prose.toml"),
        ODD,
        INVALID,
    ];
    let (mut objects, mut saved) = (Vec::new(), Saved::default());
    for file in files {
        let parsed = Reader::new().read(file.as_bytes()).unwrap();
        objects.extend(parsed.objects);
        saved.diagnostics.extend(parsed.diagnostics);
    }
    saved.objects = objects.iter().map(|object| Packed::new(object, ROOM).unwrap()).collect();
    (objects, saved)
}

fn bytes_of(saved: &Saved) -> Vec<u8> {
    let mut bytes = Vec::new();
    saved.write(&mut |piece| bytes.extend(piece), ROOM).unwrap();
    bytes
}

fn unpacked(saved: &Saved) -> Vec<Object> {
    saved.objects.iter().map(|packed| packed.unpack(ROOM).unwrap()).collect()
}

#[test]
fn an_object_is_the_same_in_every_field_after_packing_and_after_saving() {
    let (objects, saved) = originals();
    let loaded = Saved::read(&bytes_of(&saved), ROOM).unwrap();
    for found in [&saved, &loaded] {
        assert_eq!(format!("{:?}", unpacked(found)), format!("{objects:?}"));
    }
    assert_eq!(loaded.diagnostics, saved.diagnostics);
    assert!(objects.last().unwrap().had_any_invalid());
}

#[test]
fn version_1_opens_whole() {
    let saved = Saved::read(VERSION_1, ROOM).unwrap();
    let objects = unpacked(&saved);
    assert_eq!(
        write::tnds(&objects, write::TndsStyle::Full),
        include_str!("../../fixtures/formats/saved-v1.xml")
    );
    let profile = objects.last().unwrap();
    let leaf = Mo::McpttUserProfile.root().at("Common/PrivateCall/Authorised").unwrap();
    assert!(profile.is_document() && profile.had_invalid(leaf, None));
    assert!(
        saved
            .diagnostics
            .iter()
            .any(|found| found.code == Code::InvalidValue && found.line == Some(2))
    );
}

#[test]
fn any_changed_or_missing_byte_is_refused_and_erased_flash_may_follow() {
    let mut saved = Saved::default();
    saved.objects = originals().1.objects.split_off(3);
    let bytes = bytes_of(&saved);
    for index in 0..bytes.len() {
        assert!(Saved::read(&bytes[..index], ROOM).is_err());
        for bit in 0..8 {
            let mut changed = bytes.clone();
            changed[index] ^= 1 << bit;
            assert!(Saved::read(&changed, ROOM).is_err());
        }
    }
    assert!(Saved::read(&[&bytes[..], &[0xFF; 9]].concat(), ROOM).is_ok());
    assert_eq!(Saved::read(&bytes.repeat(2), ROOM).unwrap_err(), LoadError::Damaged);
    assert_eq!(Saved::read(&[0xFF; 64], ROOM).unwrap_err(), LoadError::Foreign);
    assert_eq!(Saved::read(b"simfirst objects\n\0\x02", ROOM).unwrap_err(), LoadError::Version(2));
}
