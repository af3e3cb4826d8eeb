//! The library runs a command with a card, as a user's test would have it do. A run takes over its
//! process, so this has no test harness.

fn main() {
    let card =
        simfirst::Documents::load(["fixtures/fire-service/usim"]).unwrap().to_card().unwrap();
    // SELECT DF_MCS, and READ BINARY of EF_MST by its SFI.
    let script =
        "opensc-tool -c default -s 00A4080C047F105F3D -s 00B0810003 | grep -q '00 17 02' && exit 7";
    let run = simfirst::pcscd::Run::new(["sh", "-c", script]);
    let status = run.service(simfirst::pcscd::Service::Pcscd).with_card(card).unwrap();
    assert_eq!(status, 7);
}
