//! DF_ProSe against bytes worked out from TS 31.102 4.4.8.

mod common;

use common::{bytes, card, terminal};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};
use simfirst_card::file::Structure;
use simfirst_card::sim::{Card, Effect, Fault, NewFile};
use simfirst_card::usim::files::*;
use simfirst_card::usim::{self, OnError, Plan, Reading};
use simfirst_card::{Error, Protocol};
use simfirst_mo::hex::Hex;
use simfirst_mo::{Code, Mo, Object};

const MO: Mo = Mo::ProsePublicSafety;

/// Leaves as `path=value`. A word that ends in `/` starts the paths after it.
fn object(leaves: &str) -> Object {
    let (mut object, mut prefix) = (Object::new(MO), "");
    for word in leaves.split_whitespace() {
        match word.split_once('=') {
            Some((path, value)) if value.contains('*') => {
                object.set(&format!("{prefix}{path}"), &*Hex(&bytes(value)).to_string()).unwrap()
            }
            Some((path, value)) => object
                .set(&format!("{prefix}{path}"), value)
                .unwrap_or_else(|error| panic!("{prefix}{path}: {error}")),
            None => prefix = word,
        }
    }
    object
}

fn write(card: &mut Card, object: &Object) -> Result<Plan, Error> {
    let mut terminal = terminal(card);
    Plan::write_with_prose(&mut terminal, Vec::new(), object)
        .inspect(|plan| plan.apply(&mut terminal).unwrap())
}

fn read(card: &mut Card) -> Result<Reading, Error> {
    let mut reading = usim::read(&mut terminal(card), &[MO], OnError::Fail)?;
    // Most cards here announce every file, and fill one.
    reading.diagnostics.retain(|found| found.code != Code::BlankFile);
    Ok(reading)
}

/// A file's content, from hex with `|` between records.
fn content(card: &Card, file: FileSpec, hex: &str) -> Vec<u8> {
    let fcp = card.fcp(&file.path).unwrap();
    let len = fcp.structure().records().map_or(fcp.size().unwrap(), |(len, _)| len);
    let mut all: Vec<u8> = hex
        .split('|')
        .flat_map(|record| bytes(record).into_iter().chain([0xFF].repeat(len)).take(len))
        .collect();
    all.resize(fcp.size().unwrap(), 0xFF);
    all
}

fn put(card: &mut Card, file: FileSpec, hex: &str) {
    let content = content(card, file, hex);
    terminal(card).update_file(&file.path, &content).unwrap();
}

/// A card with every service on, and one file filled.
fn holding(file: FileSpec, hex: &str) -> Card {
    let mut card = card(Protocol::T1);
    [(EF_UST, "00*12 10 00*5"), (EF_AD, "01000402"), (EF_PST, "FF0600"), (file, hex)]
        .into_iter()
        .for_each(|(file, hex)| put(&mut card, file, hex));
    card
}

const TRIANGLE: &str = "RadioParametersContents=C0DE GeographicalArea/Polygon/1/Coordinates/1/Latitude=010203 GeographicalArea/Polygon/1/Coordinates/1/Longitude=040506
    GeographicalArea/Polygon/1/Coordinates/2/Latitude=111213 GeographicalArea/Polygon/1/Coordinates/2/Longitude=141516
    GeographicalArea/Polygon/1/Coordinates/3/Latitude=A12223 GeographicalArea/Polygon/1/Coordinates/3/Longitude=F42526";
const AREA: &str = "A018 8012 010203040506 111213141516 A12223F42526 8102C0DE";
const GROUP: &str = "Layer2GroupID=00A007 ProSeUEID=070012 PGK=5A*32 PGKID=1 AlgorithmInfo=2";
const SECURITY: &str = "PSDK=5A*32 PSDKID=9 KeysInUse=5 DUCKMask=0F*23";

/// Each file with its bytes, EF_PST when it alone is written, and its leaves.
fn vectors() -> Vec<(FileSpec, String, &'static str, String)> {
    let discovery = "PublicSafetyDiscoveryPolicyNotInEUTRAN/";
    let relay = "PublicSafetyDiscoveryParameters/RelayDiscoveryParameters/";
    vec![
        (EF_PROSE_MON, "A00A 8005 3030313031 820101 | A00B 8006 333130323630 820103".into(), "010000",
            "DiscoveryPolicyForPS/ ModelAMonitoringPolicy/1/PLMN=00101 ModelAMonitoringPolicy/2/PLMN=310260 
             ModelBDiscovereePolicy/1/PLMN=00101 ModelBDiscovereePolicy/1/Denied=true ModelBDiscovereePolicy/2/PLMN=310260".into()),
        (EF_PROSE_ANN, "A00A 8005 3030313031 820102".into(), "010000",
            "DiscoveryPolicyForPS/ ModelAAnnouncingPolicy/1/PLMN=00101 ModelAAnnouncingPolicy/1/Denied=true ModelBDiscovererPolicy/1/PLMN=00101".into()),
        (EF_PROSEFUNC, "8004 00 612E62".into(), "020000", "ProSeFunctionAddress=a.b".into()),
        (EF_PROSEFUNC, "8005 01 C0000201".into(), "020000", "ProSeFunctionAddress=192.0.2.1".into()),
        (EF_PROSEFUNC, "8011 02 20010DB8 00*11 01".into(), "020000", "ProSeFunctionAddress=2001:db8::1".into()),
        (EF_PROSE_RADIO_COM, format!("02 {AREA}"), "040000", format!(
            "DirectCommunicationPolicyNotInEUTRAN/ DirectCommunicationAuthorisationNotInEUTRAN=false OneToOneDirectCommunicationAuthorisationNotInEUTRAN=true
             DirectCommunicationPolicyNotInEUTRAN/DirectCommunicationRadioParameters/1/ {TRIANGLE}")),
        (EF_PROSE_RADIO_MON, format!("01 {AREA}"), "080000",
            format!("{discovery} MonitoringAuthorisationNotInEUTRAN=true DiscovereeAuthorisationNotInEUTRAN=false {discovery}DiscoveryRadioParameters/1/ {TRIANGLE} OnlyFor=Monitoring")),
        (EF_PROSE_RADIO_ANN, format!("02 {AREA}"), "100000",
            format!("{discovery} AnnouncingAuthorisationNotInEUTRAN=false DiscovererAuthorisationNotInEUTRAN=true {discovery}DiscoveryRadioParameters/1/ {TRIANGLE} OnlyFor=Announcing")),
        (EF_PROSE_POLICY, "A041 800300A007 8103070012 8204EF070001 830101 84040A000001 8522 5A*32 0102 86026737".into(), "200000",
            format!("GroupParameters/1/ {GROUP} AddressType=IPv4 IPMulticastAddress=239.7.0.1 SourceIPv4address=10.0.0.1 ApplicationLayerGroupID=g7")),
        (EF_PROSE_POLICY, "A043 800300A007 8103070012 8210 FF0E 00*13 07 830102 8522 5A*32 0102".into(), "200000",
            format!("GroupParameters/1/ {GROUP} AddressType=IPv6 IPMulticastAddress=ff0e::7")),
        (EF_PROSE_PLMN, "A008 800300F110 810103 | A008 8003130062 810101".into(), "040000",
            "DirectCommunicationPolicy/1/PLMN=00101 DirectCommunicationPolicy/2/PLMN=310260
             OneToOneDirectCommunicationPolicy/ 1/PLMN=00101 2/PLMN=310260 2/Denied=true".into()),
        (EF_PROSE_GC, "8007 00A007 0102 FFFE 8007 00A008 0000 0001".into(), "400000",
            "GroupCounters/ 1/Layer2GroupID=00A007 1/PTKID=258 1/Counter=65534 2/Layer2GroupID=00A008 2/PTKID=0 2/Counter=1".into()),
        (EF_PROSE_UIRC, "8007 312E322E332E34 810301FA40 820300003C 830101 840100 850103 860102 870101 880100 890101".into(), "800000",
            "UsageInformationReportingConfiguration/ ServerAddress=1.2.3.4 CollectionPeriod=129600 ReportingWindow=60 ReportGroupParameters=1
             ReportTimeStampsFirstTransmissionAndReception=0 ReportDataTransmitted=3 ReportDataReceived=2 ReportTimeStampsOutOfCoverage=1 ReportLocationInCoverage=0 ReportRadioParameters=1".into()),
        (EF_PROSE_GM_DISCOVERY, "A010 80060A0B0C0D0E0F 8103000001 820161 | A010 8006000000000002 8103000002 820162".into(), "010200",
            "PublicSafetyDiscoveryParameters/GroupMemberDiscoveryParameters/ UserInfoID=0A0B0C0D0E0F 1/DiscoveryGroupID=000001 1/ApplicationLayerGroupID=a
             2/DiscoveryGroupID=000002 2/ApplicationLayerGroupID=b 2/UserInfoID=000000000002".into()),
        (EF_PROSE_RELAY, "A008 800300F110 810101 | A008 800300F120 810102".into(), "000400",
            "UEToNetworkRelayPolicy/ AuthorisationForRemoteUE=true RemoteUEPLMNs/1/PLMN=00101 RemoteUEPLMNs/1/Denied=true RemoteUEPLMNs/2/PLMN=00102
             UEToNetworkRelayPolicy/AuthorisationForRelay/AuthorisedPLMNs/ 1/PLMN=00101 2/PLMN=00102 2/Denied=true".into()),
        (EF_PROSE_RELAY_DISCOVERY,
            "0A0B0C0D0E0F A04B 8003000001 8106111111111111 820103 8339 5A*32 0905 0F*23 A14D 8003000002 810102 8203696D73 8303ABCDEF 8439 5A*32 0905 0F*23".into(), "000400",
            format!("{relay} UserInfoID=0A0B0C0D0E0F {relay}RemoteUEParameters/1/ RelayServiceCode=000001 UserInfoIDOfRelay=111111111111 IPVersions=IPv4v6 {SECURITY}
                     {relay}RelayParameters/1/ RelayServiceCode=000002 PDNType=IPv6 APN=ims ProSeRelayUEID=ABCDEF {SECURITY}")),
    ]
}

#[test]
fn each_file_is_read_from_its_bytes_and_written_as_them() {
    for (file, hex, pst, leaves) in vectors() {
        let reading = read(&mut holding(file, &hex)).unwrap();
        assert_eq!(
            (reading.objects, reading.diagnostics),
            (vec![object(&leaves)], vec![]),
            "{}",
            file.name
        );

        let mut card = card(Protocol::T0);
        // These two share their service with a file that the leaves have nothing for.
        let shares_service = [EF_PROSE_PLMN.name, EF_PROSE_RELAY.name].contains(&file.name);
        let plan = write(&mut card, &object(&leaves)).unwrap();
        assert_eq!(plan.notes().is_empty(), !shares_service, "{}", file.name);
        assert_eq!(terminal(&mut card).read_file(&EF_UST.path).unwrap()[12..14], [0x10, 0x10]);
        for (file, hex) in [(file, &*hex), (EF_PST, pst), (EF_AD, "01000402")] {
            let expected = content(&card, file, hex);
            assert_eq!(
                Hex(&terminal(&mut card).read_file(&file.path).unwrap()).to_string(),
                Hex(&expected).to_string(),
                "{}",
                file.name
            );
        }
    }
}

#[test]
fn other_codings_and_reserved_bytes_are_read_alike() {
    for (file, hex, leaves) in [
        (
            EF_PROSE_ANN,
            "FF | A008 800300F110 810102",
            "DiscoveryPolicyForPS/ ModelAAnnouncingPolicy/1/PLMN=00101
             ModelBDiscovererPolicy/1/PLMN=00101 ModelBDiscovererPolicy/1/Denied=true",
        ),
        (
            EF_PROSE_PLMN,
            "A08108 800300F110 8101FD",
            "DirectCommunicationPolicy/1/PLMN=00101 OneToOneDirectCommunicationPolicy/1/ PLMN=00101 Denied=true",
        ),
        (
            EF_PROSE_GC,
            "8009 00A007 0001 0002 FFFF",
            "GroupCounters/1/ Layer2GroupID=00A007 PTKID=1 Counter=2",
        ),
    ] {
        assert_eq!(read(&mut holding(file, hex)).unwrap().objects, [object(leaves)]);
    }
}

#[test]
fn the_two_discovery_files_share_entries_only_if_they_have_the_same_in_the_same_order() {
    let other = AREA.replace("C0DE", "BEEF");
    let purposes = |announcing: String| {
        let (mut card, mut found) =
            (holding(EF_PROSE_RADIO_MON, &format!("03 {AREA} {other}")), Vec::new());
        put(&mut card, EF_PROSE_RADIO_ANN, &announcing);
        read(&mut card).unwrap().objects[0].root().for_each_leaf(|_, def, value| {
            found.extend(
                ["RadioParametersContents", "OnlyFor"]
                    .contains(&def.name())
                    .then(|| value.to_string()),
            )
        });
        found.join(" ")
    };
    assert_eq!(purposes(format!("03 {AREA} {other}")), "C0DE BEEF");
    assert_eq!(
        purposes(format!("03 {other} {AREA}")),
        "C0DE Monitoring BEEF Monitoring BEEF Announcing C0DE Announcing"
    );
}

#[test]
fn a_table_of_one_byte_can_have_all_its_services_on() {
    let mut card = card(Protocol::T1);
    card.put_file(
        &EF_PST.path,
        NewFile::new(EF_PST.path, Structure::Transparent, 1).fcp().unwrap(),
        &[0x00],
    )
    .unwrap();
    let eight: Vec<_> = [0, 2, 5, 6, 8, 11, 12].map(|index| vectors().swap_remove(index).3).into();
    let all = format!(
        "{} / PublicSafetyDiscoveryPolicyNotInEUTRAN/AnnouncingAuthorisationNotInEUTRAN=true",
        eight.join(" / ")
    );
    write(&mut card, &object(&all)).unwrap();
    assert_eq!(terminal(&mut card).read_file(&EF_PST.path), Ok(vec![0xFF]));
    assert_eq!(
        read(&mut card).unwrap().objects[0].get("ProSeFunctionAddress"),
        Some(&"a.b".into())
    );

    let counters = |card: &mut Card| usim::GroupCounters::read(&mut terminal(card)).unwrap();
    assert_eq!(counters(&mut card).iter().count(), 2);
    Plan::delete(&mut terminal(&mut card), &[MO]).unwrap().apply(&mut terminal(&mut card)).unwrap();
    assert_eq!(terminal(&mut card).read_file(&EF_PST.path), Ok(vec![0x40]));
}

#[test]
fn a_table_that_is_all_ff_is_blank_unless_a_file_is_filled() {
    let mut card = holding(EF_PST, "FFFFFF");
    let reading = usim::read(&mut terminal(&mut card), &[MO], OnError::Fail).unwrap();
    assert_eq!((reading.objects, reading.diagnostics), (vec![], vec![]));
    put(&mut card, EF_PROSEFUNC, "8002 0061");
    assert_eq!(read(&mut card).unwrap().objects, [object("ProSeFunctionAddress=a")]);
}

/// TS 31.102 4.4.8.2, 4.4.8.9, 4.4.8.12 and 4.4.8.14.
#[test]
fn a_missing_tlv_means_what_the_standard_says_and_such_a_card_is_written_back_unchanged() {
    let relay = "PublicSafetyDiscoveryParameters/RelayDiscoveryParameters/";
    for (file, hex, leaves) in [
        (
            EF_PROSE_MON,
            "A007 8005 3030313031",
            "DiscoveryPolicyForPS/ ModelAMonitoringPolicy/1/PLMN=00101
             ModelBDiscovereePolicy/1/PLMN=00101 ModelBDiscovereePolicy/1/Denied=true"
                .into(),
        ),
        (
            EF_PROSE_PLMN,
            "A005 800300F110",
            "DirectCommunicationPolicy/1/PLMN=00101
             OneToOneDirectCommunicationPolicy/1/ PLMN=00101 Denied=true"
                .into(),
        ),
        (
            EF_PROSE_UIRC,
            "810300003C 820300000A",
            "UsageInformationReportingConfiguration/ ServerAddress= CollectionPeriod=60
             ReportingWindow=10 ReportGroupParameters=0 ReportDataTransmitted=1 ReportDataReceived=1
             ReportTimeStampsFirstTransmissionAndReception=0 ReportTimeStampsOutOfCoverage=0"
                .into(),
        ),
        (
            EF_PROSE_RELAY_DISCOVERY,
            "0A0B0C0D0E0F A145 8003000002 8303ABCDEF 8439 5A*32 0905 0F*23",
            format!(
                "{relay} UserInfoID=0A0B0C0D0E0F {relay}RelayParameters/1/ RelayServiceCode=000002
                 APN= ProSeRelayUEID=ABCDEF {SECURITY}"
            ),
        ),
    ] {
        let mut card = holding(file, hex);
        assert_eq!(read(&mut card).unwrap().objects, [object(&leaves)], "{}", file.name);
        write(&mut card, &object(&leaves)).unwrap();
        assert_eq!(terminal(&mut card).read_file(&file.path), Ok(content(&card, file, hex)));
    }
}

/// Service 3 announces EF_PROSE_RADIO_COM too, whose first byte would allow both if it stayed FF.
#[test]
fn a_list_of_plmns_alone_allows_nothing_out_of_coverage() {
    let mut card = card(Protocol::T1);
    write(&mut card, &object("DirectCommunicationPolicy/1/PLMN=00101")).unwrap();
    assert_eq!(terminal(&mut card).read_file(&EF_PROSE_RADIO_COM.path).unwrap()[..2], [0x00, 0xFF]);

    put(&mut card, EF_PROSE_RADIO_COM, "FF");
    let reading = usim::read(&mut terminal(&mut card), &[MO], OnError::Fail).unwrap();
    assert!(matches!(&reading.diagnostics[..], [note] if note.code == Code::BlankFile));
}

/// TS 31.102 4.4.8.12: the address is mandatory if the USIM stores the usage information.
#[test]
fn a_card_that_sends_the_reports_itself_needs_the_server() {
    let mut card = holding(EF_PST, "800100");
    let usage = "UsageInformationReportingConfiguration/ CollectionPeriod=1 ReportingWindow=1";
    assert!(write(&mut card, &object(usage)).unwrap_err().to_string().contains("ServerAddress"));
    write(&mut card, &object(&format!("{usage} ServerAddress=192.0.2.1"))).unwrap();
}

#[test]
fn a_freed_counter_is_a_free_slot_wherever_it_is() {
    let mut card =
        holding(EF_PROSE_GC, "FF*9 8007 00A007 0001 0005 8007 FF*7 8007 00A008 0000 0001");
    let terminal = &mut terminal(&mut card);
    let mut counters = usim::GroupCounters::read(terminal).unwrap();
    let new = usim::GroupCounter { group: [0, 0, 1], ptk_id: 3, counter: 4 };
    assert_eq!(counters.set(terminal, new), Ok(true));
    let counts: Vec<_> =
        usim::GroupCounters::read(terminal).unwrap().iter().map(|found| found.counter).collect();
    assert_eq!(counts, [5, 1, 4]);
}

#[test]
fn a_malformed_file_is_an_error_that_names_the_file_the_record_and_the_tag() {
    for (file, hex, message) in [
        (EF_PROSE_MON, "FF | A003 820101", "EF_PROSE_MON record 2 is malformed: tag 80 is missing"),
        (
            EF_PROSE_ANN,
            "A005 800300FA10",
            "EF_PROSE_ANN record 1 is malformed: tag 80 is not a PLMN",
        ),
        (
            EF_PROSEFUNC,
            "8003 01 0102",
            "EF_PROSEFUNC record 1 is malformed: tag 80 has 3 bytes; expected 00 and a name, 01 and 4 bytes, or 02 and 16 bytes",
        ),
        (
            EF_PROSE_RADIO_COM,
            "01 A011 800C 00*12 810100",
            "EF_PROSE_RADIO_COM is malformed: tag 80 has 12 bytes; expected three or more points of 6 bytes",
        ),
        (
            EF_PROSE_RADIO_MON,
            "01 A014 8012 00*18",
            "EF_PROSE_RADIO_MON is malformed: tag 81 is missing",
        ),
        (
            EF_PROSE_RADIO_ANN,
            "01 A082FFFF",
            "EF_PROSE_RADIO_ANN is malformed: tag A0 runs past the end",
        ),
        (
            EF_PROSE_POLICY,
            "A016 800300A007 8103070012 8204EF070001 830101 850100",
            "EF_PROSE_POLICY record 1 is malformed: tag 85 has 1 byte; expected 34 bytes or more",
        ),
        (
            EF_PROSE_POLICY,
            "A037 800300A007 8103070012 8204EF070001 830102 8522 00*34",
            "EF_PROSE_POLICY record 1 is malformed: tag 82 is not an address of the type in tag 83",
        ),
        (
            EF_PROSE_PLMN,
            "800300F110",
            "EF_PROSE_PLMN record 1 is malformed: tag 80 stands where A0 must",
        ),
        (
            EF_PROSE_GC,
            "8003 00A007",
            "EF_PROSE_GC is malformed: tag 80 has 3 bytes; expected 7 bytes or more",
        ),
        (
            EF_PROSE_UIRC,
            "8103000001 FF 8203000001",
            "EF_PROSE_UIRC is malformed: tag 82 comes after the padding",
        ),
        (
            EF_PROSE_GM_DISCOVERY,
            "A010 8006 00*6 8006 00*6",
            "EF_PROSE_GM_DISCOVERY record 1 is malformed: tag 80 comes twice",
        ),
        (
            EF_PROSE_RELAY,
            "A005 800300F110",
            "EF_PROSE_RELAY record 1 is malformed: tag 81 is missing",
        ),
        (
            EF_PROSE_RELAY_DISCOVERY,
            "00*6 A104 80020001",
            "EF_PROSE_RELAY_DISCOVERY is malformed: in tag A1, tag 80 has 2 bytes; expected 3 bytes",
        ),
    ] {
        assert_eq!(read(&mut holding(file, hex)).unwrap_err().to_string(), message);
    }
    let reading = read(&mut holding(EF_PROSE_UIRC, "8103FFFFFE 8203000001")).unwrap();
    let usage =
        |leaf| reading.objects[0].get(&format!("UsageInformationReportingConfiguration/{leaf}"));
    assert_eq!(["CollectionPeriod", "ReportingWindow"].map(usage), [None, Some(&1.into())]);
    assert_eq!(
        reading.diagnostics.iter().map(|found| found.code).collect::<Vec<_>>(),
        [Code::InvalidValue]
    );
}

#[test]
fn blank_files_say_nothing_and_each_table_gates_the_rest() {
    assert_eq!(read(&mut holding(EF_PROSE_RADIO_COM, "FF")).unwrap().objects, []);
    let member = "A010 8006 00*6 8103000001 820161";
    for (table, hex) in [(EF_PST, "FF0400"), (EF_PST, "FE0600"), (EF_UST, "FF*12 EF")] {
        let mut card = holding(EF_PROSE_GM_DISCOVERY, member);
        put(&mut card, table, hex);
        assert_eq!(read(&mut card).unwrap().objects, [], "{hex}");
    }
    let vetoes = |ad| read(&mut holding(EF_AD, ad)).unwrap().vetoes_prose;
    assert_eq!(
        ["01000402", "81000502", "00000402", "01000302", "FFFFFFFF"].map(vetoes),
        [false, false, true, true, true]
    );
}

#[test]
fn nothing_is_invented_and_what_has_no_place_is_named() {
    let mut card = card(Protocol::T1);
    let before = card.to_image();
    let lacking = write(&mut card, &object("GroupParameters/1/ Layer2GroupID=A007 AddressType=IPv4 IPMulticastAddress=239.7.0.1 PGK=00 PGKID=1")).unwrap_err().to_string();
    for words in [
        "1/Layer2GroupID must be 3 bytes",
        "1/ProSeUEID is missing",
        "1/PGK must be 32 bytes",
        "1/AlgorithmInfo is missing",
    ] {
        assert!(lacking.contains(words), "{lacking}");
    }
    let nine: String =
        (1..=9).map(|n| format!("DirectCommunicationPolicy/{n}/PLMN=0010{n} ")).collect();
    assert_eq!(
        write(&mut card, &object(&nine)).unwrap_err().to_string(),
        "EF_PROSE_PLMN has 8 records on this card, and 9 are needed"
    );
    assert_eq!(card.to_image(), before);

    let plan = write(
        &mut card,
        &object("OneToOneDirectCommunicationPolicy/1/ PLMN=00101 ValidityTimerT4005=5"),
    )
    .unwrap();
    let paths: Vec<_> = plan.notes().iter().map(|note| note.path.as_deref().unwrap()).collect();
    assert_eq!(
        paths,
        [
            "DirectCommunicationPolicy/[00101]",
            "DirectCommunicationPolicyNotInEUTRAN/DirectCommunicationAuthorisationNotInEUTRAN",
            "DirectCommunicationPolicyNotInEUTRAN/OneToOneDirectCommunicationAuthorisationNotInEUTRAN",
            "OneToOneDirectCommunicationPolicy/1/ValidityTimerT4005"
        ]
    );
}

#[test]
fn a_write_replaces_all_but_the_counters_and_leaves_other_bits_alone() {
    let mut card = holding(EF_PROSE_GC, "8007 00A007 0001 0002");
    [(EF_PST, "FF0780"), (EF_AD, "80000102"), (EF_PROSEFUNC, "8002 0061")]
        .into_iter()
        .for_each(|(file, hex)| put(&mut card, file, hex));
    write(&mut card, &object("DirectCommunicationPolicy/1/PLMN=00101")).unwrap();
    let left = read(&mut card).unwrap().objects.remove(0);
    assert_eq!(
        ["ProSeFunctionAddress", "GroupCounters/1/Counter"].map(|path| left.get(path)),
        [None, Some(&2.into())]
    );
    assert_eq!(
        [EF_PST, EF_AD].map(|file| terminal(&mut card).read_file(&file.path).unwrap()),
        [bytes("440080"), bytes("81000402")]
    );
}

/// TS 31.102 4.2.18: bytes 2 and 3 count only if b1 of byte 1 is set.
#[test]
fn allowing_prose_switches_on_no_other_facility() {
    for (before, after) in
        [("00FFFF02", "01000402"), ("80000103", "81000403"), ("01000902", "01000D02")]
    {
        let mut card = holding(EF_AD, before);
        write(&mut card, &object("ProSeFunctionAddress=a")).unwrap();
        assert_eq!(terminal(&mut card).read_file(&EF_AD.path), Ok(bytes(after)));
    }
}

#[test]
fn a_silent_reset_at_any_apdu_does_not_pass_for_a_veto() {
    for at in 1..40 {
        let mut card = holding(EF_PROSEFUNC, "8002 0061");
        card.inject(Fault::new(Effect::Reset).at(at));
        assert!(
            read(&mut card).map_or(true, |found| !found.vetoes_prose && found.objects.len() == 1),
            "{at}"
        );
    }
}

#[test]
fn counters_outlive_an_interrupted_write_on_a_table_of_one_byte() {
    let mut card = holding(EF_PROSE_GC, "8009 00A007 0001 0002 0000");
    let fcp = NewFile::new(EF_PST.path, Structure::Transparent, 1).fcp().unwrap();
    card.put_file(&EF_PST.path, fcp, &[0x40]).unwrap();
    let new = object("ProSeFunctionAddress=a");
    let plan = Plan::write_with_prose(&mut terminal(&mut card), Vec::new(), &new).unwrap();
    card.inject("remove,command=update-record".parse().unwrap());
    plan.apply(&mut terminal(&mut card)).unwrap_err();
    let mut card = Card::from_image(&card.to_image()).unwrap();
    write(&mut card, &new).unwrap();

    // A new entry has the size of the others, and its reserved bytes are zero.
    let terminal = &mut terminal(&mut card);
    let counter = usim::GroupCounter { group: [0, 0, 1], ptk_id: 3, counter: 4 };
    assert_eq!(usim::GroupCounters::read(terminal).unwrap().set(terminal, counter), Ok(true));
    let file = terminal.read_file(&EF_PROSE_GC.path).unwrap();
    assert_eq!(file[..23], bytes("8009 00A007 0001 0002 0000 8009 000001 0003 0004 0000 FF"));
}

#[test]
fn deleting_erases_keys_that_nothing_announces() {
    let mut card = holding(EF_PROSE_POLICY, "A024 8522 5A*34");
    put(&mut card, EF_PST, "000000");
    let terminal = &mut terminal(&mut card);
    Plan::delete(terminal, &[MO]).unwrap().apply(terminal).unwrap();
    assert!(!terminal.read_file(&EF_PROSE_POLICY.path).unwrap().contains(&0x5A));
}

#[test]
fn what_would_not_come_back_as_it_went_is_named() {
    let parent = "PublicSafetyDiscoveryPolicyNotInEUTRAN";
    let leaves = format!(
        "{parent}/ MonitoringAuthorisationNotInEUTRAN=true DiscovereeAuthorisationNotInEUTRAN=true {parent}/DiscoveryRadioParameters/1/ {TRIANGLE}"
    );
    let plan = write(&mut card(Protocol::T1), &object(&leaves)).unwrap();
    assert!(matches!(plan.notes(), [note] if note.message.contains("not be for Announcing")));

    let reading =
        read(&mut holding(EF_PROSE_GM_DISCOVERY, "A011 8006 00*6 8103000001 820201FE")).unwrap();
    assert!(matches!(&reading.diagnostics[..], [note] if note.message.contains("binary")));
}

#[test]
fn cut_off_at_any_apdu_a_write_of_both_families_gives_old_or_new_or_an_error_and_can_be_restored() {
    let state = |card: &mut Card| {
        usim::read(&mut terminal(card), Mo::ALL, OnError::Fail)
            .map(|reading| (reading.objects, reading.vetoes_prose))
    };
    let plan = |card: &mut Card, name: &str, plmn: &str| {
        let document =
            format!("<mcptt-UE-configuration><name>{name}</name></mcptt-UE-configuration>");
        let prose =
            object(&format!("ProSeFunctionAddress={name} DirectCommunicationPolicy/1/PLMN={plmn}"));
        Plan::write_with_prose(
            &mut terminal(card),
            vec![(Mo::McpttUeConfig, document.into())],
            &prose,
        )
        .unwrap()
    };
    let mut start = card(Protocol::T1);
    for (name, plmn) in [("first", "00101"), ("second", "00102")] {
        let (plan, mut done) = (plan(&mut start, name, plmn), start.clone());
        plan.apply(&mut terminal(&mut done)).unwrap();
        let (old, new) = (state(&mut start), state(&mut done));
        for at in 1.. {
            let mut card = start.clone();
            card.inject(Fault::new(Effect::Remove).at(at));
            if plan.apply(&mut terminal(&mut card)).is_ok() {
                assert!(at > 30);
                break;
            }
            let mut card = Card::from_image(&card.to_image()).unwrap();
            assert!(
                [&old, &new, &Err(Error::Interrupted)].contains(&&state(&mut card)),
                "{name}, APDU {at}"
            );
            Plan::restore(&mut terminal(&mut card), &plan.backup())
                .unwrap()
                .apply(&mut terminal(&mut card))
                .unwrap();
            assert_eq!(card.to_image(), start.to_image());
        }
        start = done;
    }
}

/// A vector with a few of its bytes changed.
fn mutated(rng: &mut TestRng) -> (FileSpec, String) {
    let (file, hex, ..) = vectors().swap_remove(rng.next_u32() as usize % vectors().len());
    let record = |record: &str| {
        let changed = bytes(record).into_iter().map(|byte| {
            if rng.next_u32().is_multiple_of(24) {
                byte ^ (rng.next_u32() >> (rng.next_u32() % 32)) as u8
            } else {
                byte
            }
        });
        Hex(&changed.collect::<Vec<_>>()).to_string()
    };
    (file, hex.split('|').map(record).collect::<Vec<_>>().join("|"))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::with_cases(1500) })]

    /// Whatever can be read can be written, and reads the same again.
    #[test]
    fn every_file_makes_the_round_trip((file, hex) in Just(()).prop_perturb(|(), mut rng| mutated(&mut rng))) {
        let Ok(Reading { objects, diagnostics, .. }) = read(&mut holding(file, &hex)) else { return Ok(()) };
        if let ([object], []) = (&objects[..], &diagnostics[..]) {
            let mut card = card(Protocol::T1);
            match write(&mut card, object) {
                Ok(_) => {
                    let mut again = read(&mut card).unwrap().objects;
                    if file.name == EF_PROSE_PLMN.name {
                        again[0].remove("DirectCommunicationPolicyNotInEUTRAN").unwrap();
                    }
                    prop_assert_eq!(again, objects);
                }
                Err(error) => prop_assert!(error.to_string().ends_with("twice"), "{}", error),
            }
        }
    }
}
