use std::fmt::Write;

use serde_json::{Value as Json, json};
use simfirst::Mo;
use simfirst::merge::Position;
use simfirst::merge::prose::{self, Coverage, Permission};
use simfirst::mo::hex::Hex;
use simfirst::mo::{Code, Syntax};

use super::TextOrJson;
use crate::connect::{PolicyArg, Sources};
use crate::failure::{DONE, Outcome};
use crate::output;

/// Say what ProSe lets the UE do in a PLMN or out of coverage, and which side decided
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst prose --card usim.card --me me.db --out-of-coverage --at \
        53.42,-3.01"
)]
pub(crate) struct Args {
    /// The MCC and MNC of the network that serves the UE
    #[arg(
        long,
        value_parser = plmn,
        required_unless_present = "out_of_coverage",
        conflicts_with_all = ["out_of_coverage", "at"]
    )]
    plmn: Option<String>,

    /// No E-UTRAN serves the UE
    #[arg(long, requires = "at")]
    out_of_coverage: bool,

    /// Where it is then
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    at: Option<Position>,

    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    policy: PolicyArg,

    #[command(flatten)]
    sources: Sources,
}

fn plmn(text: &str) -> Result<String, &'static str> {
    Syntax::Plmn
        .matches(text)
        .then(|| text.into())
        .ok_or("expected 5 or 6 digits, with their leading zeros")
}

pub(crate) fn run(args: Args) -> Outcome {
    let config = args
        .sources
        .resolve(&args.sources.options(&[Mo::ProsePublicSafety], args.policy.policy))?;
    let plmn = args.plmn.unwrap_or_default();
    let permissions =
        prose::permissions(&config, args.at.map_or(Coverage::Plmn(&plmn), Coverage::Outside));
    match args.format {
        TextOrJson::Table => output::print_table(&render(&permissions))?,
        TextOrJson::Json => output::print_json(
            &json!({"permissions": permissions.iter().map(to_json).collect::<Vec<_>>()}),
        )?,
    }
    let relevant = config
        .diagnostics
        .iter()
        .filter(|found| !matches!(found.code, Code::MissingRequired | Code::NotWritten));
    output::diagnostics(relevant.chain(&prose::diagnostics(&config)), false);
    DONE
}

pub(crate) fn render(permissions: &[Permission<'_>]) -> String {
    let mut text = String::new();
    for Permission { activity, is_allowed, source, reason, radio, .. } in permissions {
        let radio = radio.as_ref().map_or(String::new(), |radio| {
            format!("; radio parameters {} ({})", Hex(radio.contents), radio.source.name())
        });
        let _ = writeln!(
            text,
            "{:18}  {:3}  {:7}  {reason}{radio}",
            activity.name(),
            if *is_allowed { "yes" } else { "no" },
            source.name()
        );
    }
    text
}

fn to_json(permission: &Permission<'_>) -> Json {
    let radio = permission.radio.as_ref().map(|radio| {
        json!({
            "path": radio.path,
            "contents": Hex(radio.contents).to_string(),
            "source": radio.source.name(),
        })
    });
    json!({
        "activity": permission.activity.name(),
        "allowed": permission.is_allowed,
        "source": permission.source.name(),
        "reason": permission.reason,
        "radio_parameters": radio,
    })
}
