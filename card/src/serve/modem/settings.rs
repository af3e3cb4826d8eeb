//! The commands that are about the modem itself. It has no radio, and so never finds a network.

use std::format;
use std::string::String;

use super::cme::{BAD_PARAMETERS, NOT_SUPPORTED};
use super::{Modem, Outcome, number};
use crate::Transport;

/// What `ATZ` puts back.
#[derive(Default)]
pub(super) struct Settings {
    pub(super) echoes: bool,
    /// The value of `AT+CMEE`.
    pub(super) error_style: u8,
    /// The value of `AT+CSCS`, as an index of [`CHARACTER_SETS`].
    character_set: usize,
    /// The value of `AT+CREG`.
    registration_reports: u8,
    /// Whether the host has asked `AT+SIMSTATE?`, which only oFono's driver for simulators does.
    pub(super) is_for_ofono: bool,
}

/// All that the modem says is the same in both.
const CHARACTER_SETS: [&str; 2] = ["IRA", "GSM"];

/// With the type allocation code of test devices, and its check digit.
const IMEI: &str = "001010000000008";

/// Basic commands that only ask for what the modem does anyway.
const ALWAYS_SO: [&str; 9] =
    ["ATV1", "ATQ0", "ATX4", "AT&C1", "AT&D0", "AT&D2", "ATS0=0", "ATS0", "ATH"];

impl<T: Transport> Modem<'_, T> {
    pub(super) fn setting(&mut self, name: &str, fields: &[&str]) -> Outcome {
        if let ([""], Some(text)) = (fields, self.report(name)) {
            return Ok(Some(text));
        }
        let settings = &mut self.settings;
        match (name, fields) {
            ("ATZ" | "ATZ0" | "AT&F" | "AT&F0", [""]) => *settings = Settings::default(),
            ("AT+SIMSTATE?", [""]) => {
                settings.is_for_ofono = true;
                return Ok(Some(format!("+SIMSTATE: {}", u8::from(self.has_sim()))));
            }
            ("ATE" | "ATE0" | "ATE1", [""]) => settings.echoes = name == "ATE1",
            (_, ["" | "0"]) if ALWAYS_SO.contains(&name) => {}
            ("AT+CMEE", [style @ ("0" | "1" | "2")]) => settings.error_style = number(style)?,
            ("AT+CREG", [mode @ ("0" | "1" | "2")]) => {
                settings.registration_reports = number(mode)?
            }
            ("AT+CSCS", [wanted]) => {
                let known = CHARACTER_SETS.iter().position(|set| set == wanted);
                settings.character_set = known.ok_or(BAD_PARAMETERS)?;
            }
            ("AT+CFUN", [level @ ("0" | "1" | "4")] | [level @ ("0" | "1" | "4"), "0"]) => {
                self.set_functionality(number(level)?)?
            }
            ("AT+CFUN", ["1", "1"]) => {
                self.functionality = 1;
                self.restart_card()?;
            }
            ("AT+CMEE" | "AT+CFUN" | "AT+CREG", _) => return Err(BAD_PARAMETERS),
            _ => return Err(NOT_SUPPORTED),
        }
        Ok(None)
    }

    /// The answer to a command that only asks.
    fn report(&self, name: &str) -> Option<String> {
        let settings = &self.settings;
        Some(match name {
            "ATI" | "ATI0" => "simfirst mock modem".into(),
            "AT+CGMI" | "AT+GMI" => "simfirst".into(),
            "AT+CGMM" | "AT+GMM" => "mock modem".into(),
            "AT+CGMR" | "AT+GMR" => env!("CARGO_PKG_VERSION").into(),
            "AT+CGSN" | "AT+GSN" => IMEI.into(),
            "AT+GCAP" => "+GCAP: +CGSM".into(),
            "AT+CMEE?" => format!("+CMEE: {}", settings.error_style),
            "AT+CFUN?" => format!("+CFUN: {}", self.functionality),
            "AT+CSCS?" => format!("+CSCS: \"{}\"", CHARACTER_SETS[settings.character_set]),
            "AT+CREG?" => format!("+CREG: {},0", settings.registration_reports),
            "AT+COPS?" => "+COPS: 0".into(),
            "AT+CSQ" => "+CSQ: 99,99".into(),
            _ => return None,
        })
    }
}

/// The answer to `=?`, which asks what a command can take.
pub(super) fn test(name: &str, is_for_the_sim: bool) -> Outcome {
    let values = match name {
        "AT+CMEE" | "AT+CREG" => "(0-2)",
        "AT+CFUN" => "(0,1,4),(0,1)",
        "AT+CSCS" => "(\"IRA\",\"GSM\")",
        "AT+CLCK" => "(\"SC\",\"FD\")",
        "AT+CPWD" => "(\"SC\",8),(\"P2\",8)",
        "AT+CUSATA" => "(0-3)",
        "AT+CGMI" | "AT+CGMM" | "AT+CGMR" | "AT+CGSN" => return Ok(None),
        _ if is_for_the_sim => return Ok(None),
        _ => return Err(NOT_SUPPORTED),
    };
    Ok(Some(format!("{}: {values}", &name[2..])))
}
