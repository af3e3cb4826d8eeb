//! The habits of real modems that the mock can take on.

macro_rules! quirks {
    ($($variant:ident = $name:literal: $habit:literal;)*) => {
        /// A way in which real modems depart from the standard, or from each other.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Quirk {
            $(#[doc = concat!("`", $name, "`: ", $habit, ".")] $variant,)*
        }

        impl Quirk {
            /// Every quirk, with its name.
            pub const ALL: &[(&str, Quirk)] = &[$(($name, Quirk::$variant)),*];

            /// What the modem does, as the end of a sentence about it.
            pub fn habit(self) -> &'static str {
                match self {
                    $(Quirk::$variant => $habit,)*
                }
            }
        }
    };
}

quirks! {
    Echo = "echo": "repeats each command, even after `ATE0`";
    Unsolicited = "unsolicited": "sends other result codes before and after each answer";
    NoQuotes = "no-quotes": "leaves the quotes off hex strings";
    NoPrefix = "no-prefix": "leaves `+CSIM:` and its like off answers";
    NeedsLe = "needs-le":
        "does GET RESPONSE itself, and gives no data unless the command has an Le";
    NoChannels = "no-channels": "refuses logical channels, by MANAGE CHANNEL and by `AT+CCHO`";
    NoSelectByName = "no-select-by-name": "refuses to pass a SELECT by AID";
    NoCsim = "no-csim": "has no `AT+CSIM`";
    NoCrsm = "no-crsm": "has no `AT+CRSM`";
    NoCcho = "no-ccho": "has no `AT+CCHO`, `AT+CGLA` or `AT+CCHC`";
    NoCpinr = "no-cpinr": "has no `AT+CPINR`";
    NoToolkit = "no-toolkit": "has no `AT+CUSATA` or `AT+CUSATT`, and so reports no REFRESH";
    OwnSelects = "own-selects": "selects EF_IMSI on the basic channel before each command";
    KeepsSelection = "keeps-selection":
        "does not select a file again for `AT+CRSM` if it is current";
    IgnoresChannel = "ignores-channel":
        "opens channels, but sends all of `AT+CSIM` on the basic one";
    SessionsOnBasic = "sessions-on-basic":
        "opens sessions, but sends all of `AT+CGLA` on the basic channel";
    LeavesClass = "leaves-class": "sends `AT+CGLA` on the channel that its class byte names";
    IgnoresPath = "ignores-path": "ignores the path in `AT+CRSM`";
    GsmAnswers = "gsm-answers": "answers `AT+CRSM` as TS 51.011 has it, with no FCPs";
    PinFirst = "pin-first":
        "answers commands for the SIM with error 11 until it has had `AT+CPIN`";
    Busy = "busy":
        "gives error 14 for a second: at first, after the PIN, and after the first update";
    Asleep = "asleep": "is only woken by the first line, and does not answer it";
    FirstCsimFails = "first-csim-fails": "gives error 3 for the first `AT+CSIM`";
    CommandNotSupport = "command-not-support":
        "ends a command that it lacks with `COMMAND NOT SUPPORT`";
    VerboseErrors = "verbose-errors": "gives errors as text, whatever `AT+CMEE` says";
    PlainErrors = "plain-errors": "has no `AT+CMEE`, and says only `ERROR`";
    ShortLines = "short-lines": "refuses a line of more than 127 characters";
    AbsentApplicationFails = "absent-application-fails":
        "gives error 13 for an AID that the card lacks";
    RetriedUpdates = "retried-updates":
        "has a card that answers an update with 63C1: done, after a retry";
    Proactive = "proactive": "has a card that answers 91xx in place of 9000, and of 61xx";
    NoSim = "no-sim": "has no SIM";
    SimOff = "sim-off": "starts at `AT+CFUN=0`, with its SIM switched off";
    GsmSim = "gsm-sim": "has a 2G SIM, which refuses the classes of a UICC";
}
