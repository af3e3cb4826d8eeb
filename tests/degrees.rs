//! Places as people give them: in degrees and in GeoJSON.

mod common;

use common::Shell;
use common::objects::seeded;
use proptest::prelude::*;
use serde_json::{Value as Json, json};
use simfirst::merge::{self, Position};
use simfirst::mo::{Object, Reader};
use simfirst::{Mo, Value};

const AREA: &str = "OnNetwork/MCPTTGroupList/[sip:harbour@x.example]/Entry/RulesForAffiliation/1/ListOfLocationCriteria/1/Entry/EnterSpecificArea/PolygonArea";
const PROSE_CORNER: &str = "DirectCommunicationPolicyNotInEUTRAN/DirectCommunicationRadioParameters/1/GeographicalArea/Polygon/1/Coordinates/1";

fn coded(leaf: &str, text: &str) -> Option<Value> {
    let (mut object, path) =
        (Object::new(Mo::McpttUserProfile), format!("{AREA}/1/PointCoordinateType/{leaf}"));
    object.set(&path, text).ok().and_then(|()| object.get(&path).cloned())
}

/// TS 23.032 6.1: N <= 2^23 X / 90 < N + 1 with a sign bit, and N <= 2^24 X / 360 < N + 1 in two's complement.
#[test]
fn degrees_have_the_codes_of_the_standard() {
    for (leaf, text, code) in [
        ("Latitude", "45N", 0x40_0000),
        ("Latitude", "45.0° s", 0xC0_0000),
        ("Latitude", "90N", 0x7F_FFFF),
        ("Latitude", "53.42N", 4_979_104),
        ("Latitude", "53", 53),
        ("Longitude", "90E", 0x40_0000),
        ("Longitude", "90W", 0xC0_0000),
        ("Longitude", "180E", 0x80_0000),
        ("Longitude", "3.01W", 0x100_0000 - 140_277),
    ] {
        assert_eq!(coded(leaf, text), Some(Value::Int(code)), "{text}");
    }
    for wrong in ["53.42", "53.42E", "-53.42N", "90.1N", "53,42N", "N", "1e1N", "NaN"] {
        assert_eq!(coded("Latitude", wrong), None, "{wrong}");
    }
    let mut prose = Object::new(Mo::ProsePublicSafety);
    for (text, bytes) in [("90E", [0x40, 0, 0]), ("00090E", [0, 0x09, 0x0E])] {
        prose.set(&format!("{PROSE_CORNER}/Longitude"), text).unwrap();
        assert_eq!(
            prose.get(&format!("{PROSE_CORNER}/Longitude")),
            Some(&Value::Bytes(bytes.into()))
        );
    }
}

proptest! {
    #![proptest_config(seeded(23, 2000))]

    #[test]
    fn degrees_come_back_within_one_step_of_the_code(north in -90.0..=90.0_f64, east in -180.0..180.0_f64) {
        for (leaf, angle, sides, step) in [("Latitude", north, ['N', 'S'], 90.0), ("Longitude", east, ['E', 'W'], 180.0)] {
            let path = format!("{AREA}/1/PointCoordinateType/{leaf}");
            let text = format!("{}{}", angle.abs(), sides[usize::from(angle < 0.0)]);
            let file = json!({"mcptt-user-profile": {&path: text}}).to_string();
            let object = Reader::new().read(file.as_bytes()).unwrap().objects.remove(0);
            let back = merge::degrees(object.mo().root().at(&path).unwrap(), object.get(&path).unwrap());
            prop_assert!((back.unwrap() - angle).abs() <= step / f64::from(1 << 23));
        }
    }
}

fn profile_with(area: &Json) -> String {
    json!({"mcptt-user-profile": {AREA: area}}).to_string()
}

#[test]
fn geojson_goes_in_clockwise_and_comes_out_as_it_went_in() {
    let shell = Shell::new();
    let ring = json!([[0.0, 0.0], [45.0, 0.0], [45.0, 45.0], [0.0, 45.0], [0.0, 0.0]]);
    let polygon = json!({"type": "Polygon", "coordinates": [ring]});
    let collection = json!({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon}]});
    shell.write("p.json", profile_with(&polygon)).write("area.geojson", collection.to_string());
    shell.write(
        "p.toml",
        format!(
            "[mcptt-user-profile]\n\"{AREA}\" = {{ type = \"Polygon\", coordinates = [{ring}] }}"
        ),
    );
    shell.ok(&format!(
        "simfirst card new c; simfirst card set --card c --adm 88888888 mcptt-user-profile '{AREA}' \"$(cat area.geojson)\"
         simfirst diff c p.json; simfirst diff c p.toml"
    ));
    // TS 23.032 5.4 has the area on the right, so the second corner is due north of the first.
    let second = |leaf| {
        shell.ok(&format!(
            "simfirst get --card c mcptt-user-profile '{AREA}/2/PointCoordinateType/{leaf}'"
        ))
    };
    assert_eq!([second("Latitude"), second("Longitude")], ["4194304\n", "0\n"]);

    let feature = &shell.json("simfirst resolve --card c --format geojson")["features"][0];
    assert_eq!(
        (&feature["geometry"], &feature["properties"]["source"]),
        (&polygon, &json!("usim"))
    );
    for format in ["table", "html"] {
        assert!(
            shell
                .ok(&format!("simfirst resolve --card c --format {format}"))
                .contains("4194304 (45.00000 degrees N)")
        );
    }
    assert!(!shell.ok("simfirst resolve --card c --format json").contains("degrees"));
}

#[test]
fn what_the_standard_cannot_hold_is_refused_with_the_reason() {
    let shell = Shell::new();
    let square = json!([[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]);
    let round: Vec<_> = (0..16).map(|n| f64::from(n) * 0.39).map(|a| [a.cos(), a.sin()]).collect();
    let polygon = |rings| json!({"type": "Polygon", "coordinates": rings});
    for (area, reason) in [
        (polygon(json!([square, [[1, 1], [1, 2], [2, 2], [1, 1]]])), "without holes"),
        (polygon(json!([round])), "at most 15 corners, as in TS 23.032, and this has 16"),
        (polygon(json!([[[0, 0], [1, 1], [0, 0]]])), "at least 3 corners"),
        (polygon(json!([[[0, 0], [4, 4], [4, 0], [0, 4]]])), "edges that do not cross"),
        (polygon(json!([[[0, 100], [4, 0], [4, 4]]])), "[longitude, latitude]"),
        (json!({"type": "MultiPolygon", "coordinates": [[square], [square]]}), "with just one"),
        (json!({"type": "Point", "coordinates": [0, 0]}), "a GeoJSON Polygon"),
    ] {
        shell.write("p.json", profile_with(&area)).fails(
            "simfirst convert p.json --to tnds",
            2,
            reason,
        );
        let mut object = Object::new(Mo::McpttUserProfile);
        assert!(
            object.set(AREA, area.to_string().as_str()).unwrap_err().to_string().contains(reason)
        );
        assert_eq!(object, Object::new(Mo::McpttUserProfile));
    }
}

#[test]
fn xml_never_takes_degrees_since_a_radio_would_not() {
    let file = profile_with(&json!([{"PointCoordinateType/Latitude": 1234567}]));
    let objects = Reader::new().read(file.as_bytes()).unwrap().objects;
    let tnds = simfirst::mo::write::tnds(&objects, simfirst::mo::write::TndsStyle::Full);
    let parsed = Reader::new().read(tnds.replace("1234567", "53.42N").as_bytes()).unwrap();
    assert!(parsed.diagnostics.iter().any(|found| found.is_error()));
}

#[test]
fn a_sector_is_drawn_at_its_radius() {
    let shell = Shell::new();
    let arc = json!({"Center/PointCoordinateType": {"Latitude": "60N", "Longitude": "10E"}, "Radius": 20000, "OffsetAngle": 0, "IncludedAngle": 44});
    shell.write(
        "p.json",
        json!({"mcptt-user-profile": {AREA.replace("PolygonArea", "EllipsoidArcArea"): arc}})
            .to_string(),
    );
    let feature = &shell.json("simfirst resolve --me p.json --format geojson")["features"][0];
    let ring: Vec<[f64; 2]> =
        serde_json::from_value(feature["geometry"]["coordinates"][0].clone()).unwrap();
    let places: Vec<_> =
        ring.iter().map(|&[east, north]| Position::new(north, east).unwrap()).collect();
    assert_eq!(places.len(), 48);
    for (step, &place) in (0..).zip(&places[1..47]) {
        let (metres, heading) = places[0].course_to(place);
        assert!(
            (metres - 100_000.0).abs() < 0.1
                && ((heading + 1.0) % 360.0 - 91.0 + 2.0 * f64::from(step)).abs() < 0.01
        );
    }
}
