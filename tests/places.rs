//! Borders, a group's own areas, and tracks as other programs write them.

mod common;

use common::Shell;
use common::pitfalls::SERVICES;

/// The actions of a journey, with a space between.
fn actions(shell: &Shell, arguments: &str) -> String {
    let json = shell.json(&format!("simfirst affiliation --format json {arguments}"));
    let events = json["events"].as_array().unwrap().iter();
    events.map(|event| event["action"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_border_triggers_and_speed_is_judged_there() {
    for service in SERVICES {
        let shell = service.shell("places");
        let on = |track| actions(&shell, &format!("--card exit-with-speed.xml --track {track}"));
        assert_eq!([on("stops-inside.csv"), on("leaves-at-50.csv")], ["", "deaffiliate"]);
    }
}

#[test]
fn a_rule_with_an_invalid_part_never_fires() {
    for service in SERVICES {
        let shell = service.shell("places");
        shell.ok("sed s/fast/1/ invalid-speed.xml > valid.xml
            simfirst me import --me me.db --lenient invalid-speed.xml");
        let with = |sides| actions(&shell, &format!("{sides} --track enters-at-5.csv"));
        assert_eq!(with("--card valid.xml"), "affiliate");
        for sides in
            ["--card invalid-speed.xml", "--me me.db", "--card invalid-speed.xml --me valid.xml"]
        {
            assert_eq!(with(sides), "", "{sides}");
        }
    }
}

#[test]
fn a_groups_own_areas_hold_wherever_its_document_is_kept() {
    for service in SERVICES {
        let shell = service.shell("places/group-areas");
        shell.ok("mkdir both; cp *.xml both; simfirst me import --me me.db group.xml
            simfirst convert group.xml --to json > group.json");
        let with = |sides| actions(&shell, &format!("{sides} --from=-34,-70 --to=-33,-70"));
        assert_eq!(with("--card profile.xml"), "affiliate");
        for sides in [
            "--card both",
            "--me both",
            "--card profile.xml --me me.db",
            "--card group.json --me profile.xml",
        ] {
            assert_eq!(with(sides), "", "{sides}");
        }
        shell.says("simfirst affiliation --me both --from=-34,-70 --to=-33,-70", "permitted");
        assert_eq!(actions(&shell, "--me both --from=10,10 --to=11,10"), "deaffiliate");
    }
}

#[test]
fn an_area_that_can_never_be_met_is_named_wherever_it_is_checked_or_written() {
    for service in SERVICES {
        let shell = service.shell("places");
        assert!(shell.ok("simfirst check signed-longitude.json").contains("never"));
        shell.says("simfirst me import --me me.db signed-longitude.json", "never");
        shell.ok("simfirst card new a.card");
        shell.says(
            "simfirst card write --card a.card --adm 88888888 signed-longitude.json",
            "never",
        );
    }
}

#[test]
fn coordinates_without_their_wrapper_are_read() {
    let shell = SERVICES[0].shell("places");
    let journey = "--me mcvideo-plain-coordinates.xml --from=1,1 --to=0.002,0.015";
    assert_eq!(actions(&shell, journey), "activate-alias");
}

#[test]
fn tracks_take_units_and_titles() {
    for service in SERVICES {
        let shell = service.shell("places");
        let on = |track: &str| actions(&shell, &format!("--card speed-rule.xml --track {track}"));
        assert_eq!([on("unit-in-header.csv"), on("epoch-ms.csv")], ["affiliate"; 2]);
        assert_eq!(on("degrees-in-header.csv --speed 60"), "affiliate");
    }
}

fn speed(track: &str) -> Result<f64, String> {
    let points = simfirst::parse_track("t", track.as_bytes()).map_err(|error| error.to_string())?;
    Ok((points[1].speed.unwrap() * 10.0).round() / 10.0)
}

#[test]
fn each_unit_has_its_size() {
    for (column, kmh) in [
        ("Speed (km/h)", 10.0),
        ("speed_mph", 16.1),
        ("Speed [m/s]", 36.0),
        ("speed in knots", 18.5),
        ("mph", 16.1),
    ] {
        let track =
            format!("Engine 7, early shift\n\nLat (deg);Lon °;{column}\n0;0;10\n0;0,1;10\n");
        assert_eq!(speed(&track), Ok(kmh), "{column}");
    }
    // A tenth of a degree on the equator is 11.132 km.
    for (column, from, to) in [
        ("time", "0", "3600"),
        ("time (min)", "0", "60"),
        ("time_ms", "0", "3600000"),
        ("timestamp", "1772618400000", "1772622000000"),
        ("Time (UTC)", "2026-03-04T10:00:00", "2026-03-04T11:00:00"),
    ] {
        assert_eq!(
            speed(&format!("{column},lat,lon\n{from},0,0\n{to},0,0.1\n")),
            Ok(11.1),
            "{column}"
        );
    }
}

#[test]
fn what_is_unclear_is_refused_and_what_is_ignored_is_named() {
    for (column, from, to, cause) in [
        ("time", "1772618400000000", "1772622000000000", "unclear"),
        ("time", "46085.41", "46085.45", "unclear"),
        ("time", "202603041000", "202603041100", "unclear"),
        ("time", "0", "2026-03-04T11:00:00Z", "dates"),
        ("speed (furlongs)", "1", "1", "kmh, mph"),
    ] {
        let refusal = speed(&format!("{column},lat,lon\n{from},0,0\n{to},0,0.1\n")).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let shell = SERVICES[0].shell("places");
    shell.write("t.csv", "lat,lon,speed_limit,tempo\n0,0,30,1\n0,1,30,1\n");
    for column in ["`speed_limit` is ignored", "`tempo` is ignored"] {
        shell.says("simfirst affiliation --card speed-rule.xml --track t.csv", column);
    }
}
