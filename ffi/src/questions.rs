//! Affiliation and ProSe.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::MaybeUninit;

use simfirst_merge::Position;
use simfirst_merge::affiliation::{self, Action, Event, Journey, Situation};
use simfirst_merge::prose::{self, Activity, Coverage};
use simfirst_mo::{Mo, Room, Syntax};

use crate::boundary::*;
use crate::config::{pick, simfirst_config};
use crate::memory::room;

/// Where a UE is and what it is doing.
#[repr(C)]
pub struct simfirst_situation {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east.
    pub longitude: f64,
    /// In km/h; negative if unknown.
    pub speed: f64,
    /// In degrees clockwise from north; negative if unknown.
    pub heading: f64,
    /// The functional aliases that the user has activated. Optional if there are none.
    pub aliases: *const simfirst_text,
    /// How many those are.
    pub alias_count: usize,
}

/// What a rule makes the UE do.
pub type simfirst_action = i32;

/// Affiliate to a group.
pub const SIMFIRST_AFFILIATE: simfirst_action = 0;
/// Deaffiliate from a group.
pub const SIMFIRST_DEAFFILIATE: simfirst_action = 1;
/// Activate a functional alias.
pub const SIMFIRST_ACTIVATE_ALIAS: simfirst_action = 2;
/// Deactivate a functional alias.
pub const SIMFIRST_DEACTIVATE_ALIAS: simfirst_action = 3;

/// Something that ProSe may allow.
pub type simfirst_activity = i32;

/// Discovery, model A: listening.
pub const SIMFIRST_PROSE_MONITOR: simfirst_activity = 0;
/// Discovery, model A: announcing.
pub const SIMFIRST_PROSE_ANNOUNCE: simfirst_activity = 1;
/// Discovery, model B: asking.
pub const SIMFIRST_PROSE_DISCOVERER: simfirst_activity = 2;
/// Discovery, model B: answering.
pub const SIMFIRST_PROSE_DISCOVEREE: simfirst_activity = 3;
/// Direct communication with a group.
pub const SIMFIRST_PROSE_ONE_TO_MANY: simfirst_activity = 4;
/// Direct communication with one UE.
pub const SIMFIRST_PROSE_ONE_TO_ONE: simfirst_activity = 5;
/// Being a UE-to-network relay.
pub const SIMFIRST_PROSE_RELAY: simfirst_activity = 6;
/// Using such a relay.
pub const SIMFIRST_PROSE_REMOTE_UE: simfirst_activity = 7;

/// Follows a UE under the affiliation rules of one service's profiles.
pub struct simfirst_journey {
    profiles: Vec<Journey<'static>>,
    events: Vec<Event>,
    last: Situation,
}

impl simfirst_journey {
    fn check_room(&self, to: &Situation, room: Room) -> Outcome {
        let bytes: usize = self.profiles.iter().map(|profile| profile.bytes_for_move(to)).sum();
        // The events of several profiles are gathered in one more list.
        room.check(bytes * self.profiles.len().min(2)).map_err(no_memory)
    }
}

impl simfirst_situation {
    fn read(&self, room: Room) -> Outcome<Situation> {
        let mut situation = Situation::at(given(Position::new(self.latitude, self.longitude))?);
        [situation.speed, situation.heading] =
            [self.speed, self.heading].map(|number| (number >= 0.0).then_some(number));
        if self.alias_count > 0 {
            // SAFETY: the header's contract.
            let aliases = unsafe { items(self.aliases, self.alias_count) }?;
            for alias in aliases {
                room.with_text(alias.get()?.len()).check(0).map_err(no_memory)?;
                situation.aliases.push(alias.get()?.into());
            }
        }
        Ok(situation)
    }
}

/// Starts a journey under an MO such as "mcptt-user-profile"; that fires no rule. `id` is optional
/// and picks a profile. Without it, a user's pre-selected profile is used, or else all.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_journey_new(
    config: Option<&'static simfirst_config>,
    mo: simfirst_text,
    id: simfirst_text,
    start: Option<&simfirst_situation>,
    journey: Option<&mut MaybeUninit<Box<simfirst_journey>>>,
) -> simfirst_status {
    guard(|| {
        let room = room();
        let (config, start) = (&given(config)?.0, given(start)?.read(room)?);
        let (journey, mo) = (given(journey)?, Mo::from_name(mo.get()?).ok_or(SIMFIRST_BAD_INPUT)?);
        let picked = id.optional()?.map(|id| pick(config, mo, Some(id))).transpose()?;
        let usual = affiliation::profiles(config).filter(|it| picked.is_none() && it.mo() == mo);
        let mut profiles = Vec::new();
        for profile in picked.into_iter().chain(usual) {
            profiles.push(Journey::within(profile, &start, config, room).map_err(no_memory)?);
        }
        profiles.first().ok_or(SIMFIRST_NOT_FOUND)?;
        journey.write(Box::new(simfirst_journey { profiles, events: Vec::new(), last: start }));
        Ok(())
    })
}

/// Frees a journey.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_journey_free(journey: Option<Box<simfirst_journey>>) {
    drop(journey);
}

/// Moves on. `simfirst_journey_event` then gives what the UE must do.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_journey_advance(
    journey: Option<&mut simfirst_journey>,
    to: Option<&simfirst_situation>,
) -> simfirst_status {
    guard(|| {
        let room = room();
        let (journey, to) = (given(journey)?, given(to)?.read(room)?);
        journey.check_room(&to, room)?;
        journey.events = Vec::new();
        for profile in &mut journey.profiles {
            let events = profile.advance(&to);
            if journey.events.is_empty() {
                journey.events = events;
            } else {
                journey.events.extend(events);
            }
            profile.take_diagnostics();
        }
        journey.last = to;
        Ok(())
    })
}

/// Each event of the last move in turn, from 0 until SIMFIRST_NOT_FOUND. `subject` is the group or
/// the alias. `rule`, which is its path in the profile, and `from` are optional.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_journey_event(
    journey: Option<&simfirst_journey>,
    index: usize,
    action: Option<&mut MaybeUninit<simfirst_action>>,
    subject: Option<&mut simfirst_buffer>,
    rule: Option<&mut simfirst_buffer>,
    from: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        let (action, subject, event) = (
            given(action)?,
            given(subject)?,
            given(journey)?.events.get(index).ok_or(SIMFIRST_NOT_FOUND)?,
        );
        put_texts([(Some(subject), &event.subject), (rule, &event.rule)])?;
        action.write(match event.action {
            Action::Affiliate => SIMFIRST_AFFILIATE,
            Action::Deaffiliate => SIMFIRST_DEAFFILIATE,
            Action::ActivateAlias => SIMFIRST_ACTIVATE_ALIAS,
            Action::DeactivateAlias => SIMFIRST_DEACTIVATE_ALIAS,
            _ => return Err(SIMFIRST_INTERNAL_ERROR),
        });
        from.map(|from| from.write(source(event.source)));
        Ok(())
    })
}

/// Whether a rule now forbids the user to deaffiliate from this group, or to deactivate this alias.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_journey_is_locked(
    journey: Option<&simfirst_journey>,
    subject: simfirst_text,
    is_locked: Option<&mut MaybeUninit<bool>>,
) -> simfirst_status {
    guard(|| {
        let (subject, is_locked, journey) = (subject.get()?, given(is_locked)?, given(journey)?);
        journey.check_room(&journey.last, room().with_text(subject.len()))?;
        is_locked.write(journey.profiles.iter().any(|profile| profile.is_locked(subject)));
        Ok(())
    })
}

/// Whether ProSe allows an activity in a PLMN such as "00101". `from` is optional.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_prose_in_plmn(
    config: Option<&simfirst_config>,
    plmn: simfirst_text,
    activity: simfirst_activity,
    is_allowed: Option<&mut MaybeUninit<bool>>,
    from: Option<&mut MaybeUninit<simfirst_source>>,
) -> simfirst_status {
    guard(|| {
        let plmn = plmn.get()?;
        if !Syntax::Plmn.matches(plmn) {
            return Err(SIMFIRST_BAD_INPUT);
        }
        answer(config, Coverage::Plmn(plmn), activity, is_allowed, from, None)
    })
}

/// Whether ProSe allows an activity out of coverage. `from` is optional, and so is `radio`, which
/// gets the SL-Preconfiguration to use there, or no bytes.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_prose_out_of_coverage(
    config: Option<&simfirst_config>,
    latitude: f64,
    longitude: f64,
    activity: simfirst_activity,
    is_allowed: Option<&mut MaybeUninit<bool>>,
    from: Option<&mut MaybeUninit<simfirst_source>>,
    radio: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        answer(
            config,
            Coverage::Outside(given(Position::new(latitude, longitude))?),
            activity,
            is_allowed,
            from,
            radio,
        )
    })
}

fn answer(
    config: Option<&simfirst_config>,
    coverage: Coverage<'_>,
    activity: simfirst_activity,
    is_allowed: Option<&mut MaybeUninit<bool>>,
    from: Option<&mut MaybeUninit<simfirst_source>>,
    radio: Option<&mut simfirst_buffer>,
) -> Outcome {
    use Activity::{
        Announce, Discoveree, Discoverer, Monitor, OneToMany, OneToOne, Relay, RemoteUe,
    };
    let (activity, is_allowed) = (
        nth(
            &[Monitor, Announce, Discoverer, Discoveree, OneToMany, OneToOne, Relay, RemoteUe],
            activity,
        )?,
        given(is_allowed)?,
    );
    let config = &given(config)?.0;
    for object in config.objects_of(Mo::ProsePublicSafety) {
        room().check_copy(object.root()).map_err(no_memory)?;
    }
    let permission = prose::permissions(config, coverage)
        .into_iter()
        .find(|permission| permission.activity == activity)
        .ok_or(SIMFIRST_NOT_FOUND)?;
    radio
        .map(|radio| radio.put_bytes(permission.radio.map_or(&[], |radio| radio.contents)))
        .transpose()?;
    is_allowed.write(permission.is_allowed);
    from.map(|from| from.write(source(permission.source)));
    Ok(())
}
