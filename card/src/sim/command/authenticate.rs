//! AUTHENTICATE, for the USIM (TS 31.102 7.1) and the ISIM (TS 31.103 7.1).

use super::{Context, Outcome, require};
use crate::apdu::StatusWord;
use crate::catalogue::files::EF_UST;
use crate::catalogue::services;
use crate::file::Aid;
use crate::file::rules::KeySet;
use crate::sim::Effect;
use crate::sim::auth::Verdict;
use crate::sim::filesystem::FileId;

const GSM_CONTEXT: u8 = 0x80;
/// 3G, EPS and 5G for the USIM, and IMS AKA for the ISIM.
const AKA_CONTEXT: u8 = 0x81;

/// The services of EF_UST that matter here.
const GSM_ACCESS: u16 = 27;
const GSM_SECURITY_CONTEXT: u16 = 38;

const SUCCESS: u8 = 0xDB;
const SYNCHRONISATION_FAILURE: u8 = 0xDC;

pub(super) fn execute(context: &mut Context<'_>) -> Outcome {
    let (command, card) = (context.command, &*context.card);
    require(command.p1 == 0 && command.p2 & 0xF8 == 0x80, StatusWord::WRONG_PARAMETERS)?;
    let is_current = |&adf: &FileId| card.files.is_within(context.channel.directory, adf);
    let adf = context.channel.application.filter(is_current);
    let adf = adf.ok_or(StatusWord::CONDITIONS_NOT_MET)?;
    let pin = KeySet::of(card.files[adf].fcp.own_pin());
    require(card.pins.granted().contains(pin), StatusWord::ACCESS_DENIED)?;

    let is = |start: Aid| {
        card.files[adf].aid.is_some_and(|aid| aid.as_bytes().starts_with(start.as_bytes()))
    };
    let ust = card.files.find(&EF_UST.path).filter(|_| is(Aid::USIM));
    let has = |service| ust.is_some_and(|ust| services::is_on(&card.files[ust].data, service));
    match command.p2 {
        GSM_CONTEXT if has(GSM_SECURITY_CONTEXT) => gsm(context),
        AKA_CONTEXT if is(Aid::USIM) || is(Aid::ISIM) => {
            let with_kc = has(GSM_ACCESS);
            aka(context, with_kc)
        }
        _ => Err(StatusWord::NO_SUCH_CONTEXT),
    }
}

/// 7.1.1.2.
fn gsm(context: &mut Context<'_>) -> Outcome {
    let (rand, []) = block(context.command.data)? else { return Err(StatusWord::WRONG_LENGTH) };
    let keys = context.card.authenticator.keys(rand);
    answer(context, None, &[&keys.sres(), &keys.kc()])
}

/// 7.1.1.1.
fn aka(context: &mut Context<'_>, with_kc: bool) -> Outcome {
    let (rand, rest) = block(context.command.data)?;
    let (autn, []) = block(rest)? else { return Err(StatusWord::WRONG_LENGTH) };
    let fault = context.card.authentication_fault;
    require(fault != Some(Effect::MacFailure), StatusWord::WRONG_MAC)?;
    match context.card.authenticator.judge(rand, autn, fault == Some(Effect::Resync)) {
        Verdict::WrongMac => Err(StatusWord::WRONG_MAC),
        Verdict::OutOfSequence(auts) => answer(context, Some(SYNCHRONISATION_FAILURE), &[&auts]),
        Verdict::Accepted(keys, sqn) => {
            let values = [keys.res(), &keys.ck, &keys.ik, &keys.kc()];
            let status = answer(context, Some(SUCCESS), &values[..3 + usize::from(with_kc)])?;
            let has_changed = context.card.authenticator.accept(sqn);
            context.card.revision += u64::from(has_changed);
            Ok(status)
        }
    }
}

/// Sixteen bytes after their length, and the rest.
fn block(data: &[u8]) -> Result<(&[u8; 16], &[u8]), StatusWord> {
    data.strip_prefix(&[16]).and_then(<[u8]>::split_first_chunk).ok_or(StatusWord::WRONG_LENGTH)
}

/// 7.1.2.1: perhaps a tag, and then each value after its length.
fn answer(context: &mut Context<'_>, tag: Option<u8>, values: &[&[u8]]) -> Outcome {
    let len: usize = values.iter().map(|value| 1 + value.len()).sum();
    context.check_le(tag.as_slice().len() + len)?;
    context.card.response.push(tag.as_slice());
    for value in values {
        context.card.response.push(&[value.len() as u8]);
        context.card.response.push(value);
    }
    Ok(StatusWord::OK)
}
