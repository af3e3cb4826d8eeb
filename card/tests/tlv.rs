//! BER-TLV, with one test for each defect of `iso7816-tlv` 0.4.4 that our module must not share.
//! Each also shows the defect, so a release that mends one is noticed.

mod common;

use common::bytes;
use iso7816_tlv::ber;
use simfirst_card::tlv::{self, Tag, TlvError};

fn tag(value: u32) -> Tag {
    Tag::new(value).unwrap()
}

fn read(bytes: &[u8]) -> Result<Vec<(Tag, &[u8])>, TlvError> {
    tlv::objects(bytes).collect()
}

#[test]
fn lengths_take_their_shortest_form() {
    for (length, header) in [
        (0, "80 00"),
        (127, "80 7F"),
        (128, "80 8180"),
        (255, "80 81FF"),
        (256, "80 820100"),
        (65535, "80 82FFFF"),
        (65536, "80 83010000"),
    ] {
        let encoded = tlv::encode(tag(0x80), &vec![7; length]);
        assert_eq!(encoded, bytes(&format!("{header} 07*{length}")), "{length}");
        assert_eq!(tlv::encoded_len(tag(0x80), length), encoded.len());
    }
}

#[test]
fn a_file_holds_the_tags_of_11_3_0() {
    assert!(
        [0x80, 0x9E, 0xA0, 0xBE, 0x9F1F, 0xBF7F, 0x9F8100, 0xBFFF7F]
            .map(tag)
            .iter()
            .all(|tag| tag.is_storable())
    );
    assert!(
        ![0x5C, 0x7E, 0xC0, 0x9F1E, 0xDF20, 0x9F8001].map(tag).iter().any(|tag| tag.is_storable())
    );
    assert_eq!([0x00, 0x9F, 0x9F81, 0x9F818101].map(Tag::new), [None; 4]);
}

#[test]
fn deep_nesting_costs_no_stack() {
    // The crate's parser overflows the stack on this, which a test cannot survive to show.
    let nested = (0..16_000).fold(Vec::new(), |inner, _| tlv::encode(tag(0xA0), &inner));
    assert_eq!(read(&nested).unwrap()[0].1.len(), nested.len() - 4);
}

#[test]
fn a_child_of_127_bytes_is_counted_right() {
    let child =
        ber::Tlv::new(0x80.try_into().unwrap(), ber::Value::Primitive(vec![0; 127])).unwrap();
    let theirs =
        ber::Tlv::new(0xA0.try_into().unwrap(), ber::Value::Constructed(vec![child])).unwrap();
    let right = bytes("A0 8181 80 7F 00*127");
    assert_ne!(theirs.to_vec(), right);
    assert_eq!(tlv::encode(tag(0xA0), &tlv::encode(tag(0x80), &[0; 127])), right);
}

#[test]
fn a_child_with_a_longer_length_than_it_needs_is_read() {
    let input = bytes("A0 04 80 8101 07");
    assert!(ber::Tlv::from_bytes(&input).is_err());
    assert_eq!(read(read(&input).unwrap()[0].1), Ok(vec![(tag(0x80), &[7][..])]));
}

#[test]
fn a_child_that_overruns_its_parent_is_refused() {
    let input = bytes("A0 03 80 8101 07");
    assert!(ber::Tlv::from_bytes(&input).is_ok());
    let (_, parent) = tlv::objects(&input).next().unwrap().unwrap();
    assert_eq!(read(parent), Err(TlvError::Overrun(tag(0x80))));
}

#[test]
fn an_indefinite_length_is_refused() {
    assert!(ber::Tlv::from_bytes(&[0x80, 0x80]).is_ok());
    assert_eq!(read(&[0x80, 0x80]), Err(TlvError::BadLength(tag(0x80))));
}

#[test]
fn a_bad_tail_is_reported() {
    let input = bytes("80 01 07 81 05 01");
    assert_eq!(ber::Tlv::parse_all(&input).len(), 1);
    assert_eq!(read(&input), Err(TlvError::Overrun(tag(0x81))));
}

#[test]
fn ff_padding_ends_the_objects_and_hides_nothing() {
    let input = bytes("80 01 07 FF FF");
    assert!(ber::Tlv::from_bytes(&input).is_err());
    assert_eq!(read(&input).unwrap().len(), 1);
    assert_eq!(read(&bytes("80 01 07 FF 81 00")), Err(TlvError::AfterPadding));
}

#[test]
fn a_constructed_value_can_stay_opaque() {
    let input = bytes("A0 03 3C613E");
    assert!(ber::Tlv::from_bytes(&input).is_err());
    assert_eq!(read(&input), Ok(vec![(tag(0xA0), &b"<a>"[..])]));
}

#[test]
fn two_tags_are_not_one() {
    assert!(ber::Tag::try_from(0x8001).is_ok());
    assert_eq!(Tag::new(0x8001), None);
}
