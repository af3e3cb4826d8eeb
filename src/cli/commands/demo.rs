use std::fs;
use std::path::{Path, PathBuf};

use simfirst::card::sim::{Card, Profile};
use simfirst::card::transport::ImageFile;
use simfirst::card::usim::files::EF_MST;
use simfirst::card::{KeyRef, Terminal};
use simfirst::me_store::Store;
use simfirst::merge::{self, prose::Coverage};
use simfirst::mo::Code;
use simfirst::{Configuration, Device, Documents, MeSource};

use super::{affiliation, prose};
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, quoted};
use crate::table;

/// Build a fire service's example card and store, and resolve them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst demo demo")]
pub(crate) struct Args {
    /// Keep the card, the store and their documents in this folder
    dir: Option<PathBuf>,
}

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../../fixtures/fire-service/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "harbour-run.csv",
    "me/group-station-7.xml",
    "me/mcdata-service-config.xml",
    "me/mcdata-ue-config.xml",
    "me/mcdata-user-profile.xml",
    "me/mcptt-service-config.xml",
    "me/mcptt-ue-config.xml",
    "me/mcptt-user-profile.xml",
    "me/mcs-ue-init-config.xml",
    "me/mcvideo-service-config.xml",
    "me/mcvideo-ue-config.xml",
    "me/mcvideo-user-profile.xml",
    "me/prose.toml",
    "switched-off/mcdata-service-config.xml",
    "usim/group-station-7.tnds.xml",
    "usim/limits.json",
    "usim/mcptt-user-profile.xml",
    "usim/network.toml",
    "usim/prose.toml",
];

const CARD: &str = "usim.card";
const STORE: &str = "me.db";

/// The service of the object in `switched-off/`: byte 2 of EF_MST, bit 8.
const SWITCHED_OFF: u8 = 0x80;

pub(crate) fn run(args: Args) -> Outcome {
    let mut device = Device::new();
    match &args.dir {
        Some(dir) => {
            keep(dir)?;
            device.insert_card(ImageFile::open(dir.join(CARD))?);
            device.set_me(MeSource::open(dir.join(STORE), None)?);
        }
        None => {
            device.insert_card(card()?);
            device.set_me(MeSource::Documents(documents(&["me/"])?));
        }
    }
    let config = device.resolve()?;
    output::status(
        "A radio of Northgate Fire and Rescue. This is where its USIM overrides the device:",
    );
    output::print_table(&format!("\n{}", table::render(&config, true)))?;
    output::diagnostics(
        config.diagnostics.iter().filter(|found| found.code != Code::NotInMo),
        false,
    );
    ask(&config)?;
    suggest(args.dir.as_deref());
    DONE
}

/// Two questions whose answers the card decides.
fn ask(config: &Configuration) -> Result<(), Failure> {
    let permissions = merge::prose::permissions(config, Coverage::Plmn("00101"));
    output::print_table(&format!(
        "\nWhat ProSe allows in PLMN 00101:\n{}",
        prose::render(&permissions)
    ))?;
    let (name, text) = FILES[0];
    let points = simfirst::parse_track(name, text.as_bytes())?;
    let outcomes = affiliation::follow(
        config,
        &merge::affiliation::profiles(config).collect::<Vec<_>>(),
        &points,
    );
    output::print_table(&format!(
        "\nA run that enters the USIM's harbour area, and stops short of the ME's:\n{}",
        affiliation::render(&outcomes, &points)
    ))
}

fn documents(folders: &[&str]) -> Result<Documents, Failure> {
    let mut documents = Documents::new();
    for (name, text) in
        FILES.iter().filter(|(name, _)| folders.iter().any(|folder| name.starts_with(folder)))
    {
        documents.add(*name, text.as_bytes().to_vec())?;
    }
    Ok(documents)
}

fn card() -> Result<Card, Failure> {
    let mut terminal = Terminal::new(documents(&["usim/", "switched-off/"])?.to_card()?);
    terminal.set_key(KeyRef::ADM1, Profile::default().adm);
    let mut table = terminal.read_file(&EF_MST.path)?;
    table[1] &= !SWITCHED_OFF;
    terminal.update_file(&EF_MST.path, &table)?;
    Ok(terminal.into_transport())
}

/// Writes the example into `dir`. What an earlier demo left there is kept, changes and all.
fn keep(dir: &Path) -> Result<(), Failure> {
    for (path, text) in
        FILES.iter().map(|(name, text)| (dir.join(name), text)).filter(|(path, _)| !path.exists())
    {
        let written =
            fs::create_dir_all(path.parent().unwrap_or(dir)).and_then(|()| fs::write(&path, text));
        written
            .map_err(|error| Failure::input(format!("cannot write {}: {error}", path.display())))?;
    }
    let (card_path, store_path) = (dir.join(CARD), dir.join(STORE));
    for path in [&card_path, &store_path].into_iter().filter(|path| path.exists()) {
        output::status(format!("{} is there already, and is used as it is.", path.display()));
    }
    if !card_path.exists() {
        ImageFile::create(card_path, &card()?)?;
    }
    if !store_path.exists() {
        Store::open_or_create(store_path)?
            .import(documents(&["me/"])?.objects().cloned().collect(), "demo")?;
    }
    Ok(())
}

fn suggest(dir: Option<&Path>) {
    output::status("");
    output::status("Try next:");
    if dir.is_none() {
        output::status("  simfirst demo demo        # keeps the card and the store in ./demo");
    }
    let [card, store] =
        [CARD, STORE].map(|name| quoted(dir.unwrap_or(Path::new("demo")).join(name)));
    let both = format!("--card {card} --me {store}");
    for command in [
        format!("resolve {both}"),
        format!(
            "explain {both} mcptt-user-profile \
             Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient"
        ),
        format!("ambiguities {both}"),
        format!("prose {both} --out-of-coverage --at 53.42,-3.01"),
        format!("card info --card {card}"),
    ] {
        output::status(format!("  simfirst {command}"));
    }
}
