//! Our geometry against GeographicLib, on seeded random cases.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simfirst_merge::{Position, Shape, degrees};
use simfirst_mo::{Mo, Value};

/// The place `metres` away, and the heading on arrival.
fn travel(from: Position, heading: f64, metres: f64) -> (Position, f64) {
    let (latitude, longitude, heading) =
        Geodesic::wgs84().direct(from.latitude(), from.longitude(), heading, metres);
    (Position::new(latitude, longitude).unwrap(), heading)
}

/// Half the places are near the 180th meridian or a pole.
fn place() -> impl Strategy<Value = Position> {
    (
        prop_oneof![3 => -90.0..=90.0, 1 => 89.9..=90.0],
        prop_oneof![2 => -180.0..=180.0, 1 => 179.99..=180.0],
    )
        .prop_map(|(latitude, longitude)| Position::new(latitude, longitude).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn distances_agree_to_a_millimetre(from in place(), heading in 0.0..360.0, metres in 1.0..19e6) {
        let (length, found) = from.course_to(travel(from, heading, metres).0);
        prop_assert!((length - metres).abs() < 1e-3 && ((found - heading + 540.0) % 360.0 - 180.0).abs() < 1e-4);
    }

    /// The corners go clockwise round the centre at any distance, so most polygons are concave.
    #[test]
    fn a_polygon_ends_within_ten_centimetres_of_each_geodesic_edge(
        centre in place(),
        scale in 2.0..6.8f64,
        spokes in prop::collection::vec((0.0..0.4, 0.4..1.0), 3..=15),
        along in 0.05..0.95,
    ) {
        let step = 360.0 / spokes.len() as f64;
        let mut corners: Vec<_> = spokes.iter().zip(0..).map(|((turn, length), n)| travel(centre, (f64::from(n) + turn) * step, length * 10f64.powf(scale)).0).collect();
        let clockwise = Shape::Polygon(corners.clone());
        let mut probes = vec![(centre, true), (travel(centre, 0.0, 20_003_931.0).0, false), (travel(centre, 77.0, 1.01 * 10f64.powf(scale)).0, false)];
        for (a, b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (length, heading, _, _): (f64, f64, f64, f64) = Geodesic::wgs84().inverse(a.latitude(), a.longitude(), b.latitude(), b.longitude());
            let (on_edge, heading) = travel(*a, heading, along * length);
            probes.extend([(travel(on_edge, heading + 90.0, 0.1).0, true), (travel(on_edge, heading - 90.0, 0.1).0, false)]);
        }
        corners.reverse();
        for shape in [clockwise, Shape::Polygon(corners)] {
            for &(probe, is_inside) in &probes {
                prop_assert_eq!(shape.contains(probe), is_inside, "{:?}", probe);
            }
        }
    }

    #[test]
    fn a_sector_has_its_radius_and_its_two_sides(centre in place(), radius in 100.0..330e3, offset in 0.0..358.0, included in 2.0..358.0) {
        let sector = Shape::Sector { centre, radius, offset, included };
        let middle = offset + included / 2.0;
        for (heading, metres, is_inside) in [
            (middle, radius - 0.1, true),
            (middle, radius + 0.1, false),
            (offset + 0.01, radius / 2.0, true),
            (offset - 0.01, radius / 2.0, false),
            (offset + included - 0.01, radius / 2.0, true),
            (offset + included + 0.01, radius / 2.0, false),
            (offset - 1.0, 0.0, true),
        ] {
            prop_assert_eq!(sector.contains(travel(centre, heading, metres).0), is_inside);
        }
    }
}

#[test]
fn a_band_that_holds_two_opposite_points_is_still_the_smaller_side() {
    let at = |latitude, longitude| Position::new(latitude, longitude).unwrap();
    let band = Shape::Polygon(vec![
        at(1.0, -110.0),
        at(1.0, 0.0),
        at(1.0, 110.0),
        at(-1.0, 110.0),
        at(-1.0, 0.0),
        at(-1.0, -110.0),
    ]);
    assert_eq!(
        [at(0.0, 90.0), at(0.0, -90.0), at(0.0, 180.0), at(45.0, 0.0)]
            .map(|probe| band.contains(probe)),
        [true, true, false, false]
    );
}

#[test]
fn coordinates_are_the_24_bits_of_ts_23_032() {
    let point = "DirectCommunicationPolicyNotInEUTRAN/DirectCommunicationRadioParameters/1/GeographicalArea/Polygon/1/Coordinates/1";
    let of = |name, value: Value| {
        degrees(Mo::ProsePublicSafety.root().at(&format!("{point}/{name}")).unwrap(), &value)
    };
    assert_eq!(
        [0x40_0000, 0xC0_0000, 0x100_0000, -1].map(|bits| of("Latitude", bits.into())),
        [Some(45.0), Some(-45.0), None, None]
    );
    assert_eq!(
        [0x40_0000, 0xC0_0000, 0x80_0000].map(|bits| of("Longitude", bits.into())),
        [Some(90.0), Some(-90.0), Some(-180.0)]
    );
    assert_eq!(
        [
            of("Latitude", Value::Bytes(vec![0xA0, 0, 0])),
            of("Latitude", Value::Bytes(vec![0xA0, 0]))
        ],
        [Some(-22.5), None]
    );
}
