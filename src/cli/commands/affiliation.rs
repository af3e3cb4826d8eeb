use std::fmt::Write;
use std::path::PathBuf;

use serde_json::{Value as Json, json};
use simfirst::merge::affiliation::{self, Event, Journey, Situation};
use simfirst::merge::{LookupError, Position, Resolution, Resolved};
use simfirst::mo::{Code, Diagnostic, Severity};
use simfirst::{Documents, Mo, Source};

use super::TextOrJson;
use crate::connect::{PolicyArg, Sources};
use crate::failure::{DONE, Failure, Outcome};
use crate::output::{self, safe};

/// Say which groups and functional aliases a move or a journey makes the UE join or leave
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst affiliation --card usim.card --me me.db --from \
        53.45,-3.01 --to 53.43,-3.01")]
pub(crate) struct Args {
    /// Where the move starts
    #[arg(
        long,
        value_name = "LAT,LON",
        allow_hyphen_values = true,
        requires = "to",
        required_unless_present = "track"
    )]
    from: Option<Position>,

    /// Where it ends
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, requires = "from")]
    to: Option<Position>,

    /// A journey: GPX, or CSV with the columns lat, lon and perhaps speed, heading, aliases, time
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "to", "activate"])]
    track: Option<PathBuf>,

    /// The speed throughout
    #[arg(long, value_name = "KMH", value_parser = |text: &str| within(text, 100_000.0))]
    speed: Option<f64>,

    /// The heading throughout, clockwise from north
    #[arg(long, value_name = "DEG", value_parser = |text: &str| within(text, 360.0))]
    heading: Option<f64>,

    /// A functional alias that is active throughout. May be repeated
    #[arg(long, value_name = "URI")]
    alias: Vec<String>,

    /// A functional alias that the user activates at the end of the move. May be repeated
    #[arg(long, value_name = "URI")]
    activate: Vec<String>,

    /// Only the profiles of this MO
    #[arg(long, value_name = "NAME")]
    mo: Option<Mo>,

    /// Only this profile of each service: USERID#INDEX, a user ID or a position
    #[arg(long, value_name = "ID")]
    object: Option<String>,

    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    policy: PolicyArg,

    #[command(flatten)]
    sources: Sources,
}

fn within(text: &str, most: f64) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| (0.0..=most).contains(number))
        .ok_or(format!("expected a number from 0 to {most}"))
}

/// What came of a journey. Points count from 1.
#[derive(Default)]
pub(crate) struct Outcomes<'a> {
    events: Vec<(usize, &'a Resolved, Event)>,
    binding: Vec<(&'a Resolved, Event)>,
}

const PROFILES: [Mo; 3] = [Mo::McpttUserProfile, Mo::McdataUserProfile, Mo::McvideoUserProfile];

pub(crate) fn run(args: Args) -> Outcome {
    let mut points = match &args.track {
        Some(path) => {
            let (name, bytes) = (path.display().to_string(), Documents::read_file(path)?);
            let (points, warnings) = simfirst::parse_track_with_warnings(&name, &bytes)?;
            warnings.iter().for_each(|warning| output::say(Severity::Warning, warning));
            points
        }
        None => args.from.into_iter().chain(args.to).map(Situation::at).collect(),
    };
    for (index, point) in points.iter_mut().enumerate() {
        (point.speed, point.heading) = (args.speed.or(point.speed), args.heading.or(point.heading));
        point
            .aliases
            .extend(args.alias.iter().chain(args.activate.iter().filter(|_| index > 0)).cloned());
    }
    let mos: Vec<_> =
        PROFILES.into_iter().filter(|&mo| args.mo.is_none_or(|only| only == mo)).collect();
    if mos.is_empty() {
        return Err(Failure::input("only user profiles have rules for affiliation"));
    }
    let with_groups = [&mos[..], &[Mo::McsGroupConfig]].concat();
    let options = args.sources.options(&with_groups, args.policy.policy);
    let config = args.sources.resolve_assuming(&options, args.mo)?;
    let may_matter = |found: &&Diagnostic| found.is_error() || found.code == Code::LeftOut;
    output::diagnostics(config.diagnostics.iter().filter(may_matter), false);
    let profiles = match args.object.as_deref() {
        Some(id) => named(&config, &mos, id)?,
        None => affiliation::profiles(&config).collect(),
    };
    if profiles.is_empty() {
        output::say(Severity::Note, "neither side has a user profile");
    }
    let outcomes = follow(&config, &profiles, &points);
    match args.format {
        TextOrJson::Table => output::print_table(&render(&outcomes, &points))?,
        TextOrJson::Json => output::print_json(&to_json(&outcomes, &points))?,
    }
    DONE
}

/// The profile that `id` names in each service that has one.
fn named<'a>(
    config: &'a Resolution,
    mos: &[Mo],
    id: &str,
) -> Result<Vec<&'a Resolved>, LookupError> {
    let (missing, found): (Vec<_>, Vec<_>) = mos
        .iter()
        .map(|&mo| config.object(mo, Some(id)))
        .partition(|picked| matches!(picked, Err(LookupError::NoObject { .. })));
    (if found.is_empty() { missing } else { found }).into_iter().collect()
}

pub(crate) fn follow<'a>(
    config: &Resolution,
    profiles: &[&'a Resolved],
    points: &[Situation],
) -> Outcomes<'a> {
    let mut outcomes = Outcomes::default();
    let Some((start, rest)) = points.split_first() else { return outcomes };
    for &profile in profiles {
        let mut journey = Journey::new(profile, start).with_groups(config);
        let (speed, heading) = journey.needs_speed_and_heading();
        for (name, is_lacking) in [
            ("speed", speed && points.iter().any(|point| point.speed.is_none())),
            ("heading", heading && points.iter().any(|point| point.heading.is_none())),
        ] {
            if is_lacking {
                output::say(
                    Severity::Note,
                    format!(
                        "{} has an area that names a {name}; without --{name} it is never met",
                        profile.mo()
                    ),
                );
            }
        }
        for (point, number) in rest.iter().zip(2..) {
            outcomes
                .events
                .extend(journey.advance(point).into_iter().map(|event| (number, profile, event)));
        }
        output::diagnostics(journey.diagnostics(), false);
        outcomes.binding.extend(journey.binding().into_iter().map(|event| (profile, event)));
    }
    outcomes.events.sort_by_key(|(number, ..)| *number);
    outcomes
}

pub(crate) fn render(outcomes: &Outcomes<'_>, points: &[Situation]) -> String {
    let why = |event: &Event| {
        format!(
            "    by the {}'s {} {}",
            if event.source == Source::Usim { "USIM" } else { "ME" },
            event.mo,
            event.rule
        )
    };
    let mut text = String::from(if outcomes.events.is_empty() { "No rule fires.\n" } else { "" });
    for (number, _, event) in &outcomes.events {
        let _ = writeln!(
            text,
            "point {number} at {}: {} {}\n{}",
            points[number - 1].position,
            event.action.name(),
            safe(&event.subject),
            why(event)
        );
    }
    for (_, event) in &outcomes.binding {
        let undoing = if event.action.is_about_group() { "deaffiliate from" } else { "deactivate" };
        let _ = writeln!(
            text,
            "at the end: the user may not {undoing} {}\n{}",
            safe(&event.subject),
            why(event)
        );
    }
    text
}

fn to_json(outcomes: &Outcomes<'_>, points: &[Situation]) -> Json {
    let fields = |mut json: Json, profile: &Resolved, event: &Event| {
        json[if event.action.is_about_group() { "group" } else { "alias" }] = json!(event.subject);
        let rest = [
            ("mo", json!(profile.mo().name())),
            ("id", json!(profile.identity().id())),
            ("rule", json!(event.rule)),
            ("source", json!(event.source.name())),
        ];
        if event.mo != profile.mo() {
            json["rule_mo"] = json!(event.mo.name());
        }
        rest.into_iter().for_each(|(name, value)| json[name] = value);
        json
    };
    let event = |(number, profile, event): &(usize, &Resolved, Event)| {
        let position = points[number - 1].position;
        let mut json = fields(json!({"action": event.action.name()}), profile, event);
        (json["point"], json["at"]) =
            (json!(number), json!([position.latitude(), position.longitude()]));
        json
    };
    let locked = |(profile, event): &(&Resolved, Event)| fields(json!({}), profile, event);
    json!({
        "events": outcomes.events.iter().map(event).collect::<Vec<_>>(),
        "locked": outcomes.binding.iter().map(locked).collect::<Vec<_>>(),
    })
}
