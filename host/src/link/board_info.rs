//! What a board has said about itself.

use tconscope_protocol::{Capabilities, ExtraKey, ExtraTuning, Identity, Named};

use crate::base::error::InputError;

const CURE: &str = "flash the firmware that came with this program";

#[derive(Debug, Clone, PartialEq)]
pub struct BoardInfo {
    pub identity: Identity,
    /// The version that both sides speak.
    pub protocol: u16,
    pub capabilities: Capabilities,
}

impl BoardInfo {
    /// The constants that this program has and the board does not.
    pub fn missing_keys(&self) -> impl Iterator<Item = ExtraKey> {
        ExtraKey::ALL.iter().copied().filter(|&key| !self.capabilities.has_key(key))
    }

    /// These constants, with the ones that the board lacks turned off.
    pub fn supported(&self, mut extra: ExtraTuning) -> ExtraTuning {
        for key in self.missing_keys() {
            extra.set(key, ExtraTuning::OFF.get(key)).expect("OFF is in range");
        }
        extra
    }

    /// What the user should know before trusting a run on this board.
    pub fn warning(&self) -> Option<String> {
        let missing: Vec<_> = self.missing_keys().map(Named::name).collect();
        (!missing.is_empty()).then(|| self.lacks(&missing.join(", ")).to_string())
    }

    pub fn lacks(&self, what: &str) -> InputError {
        let cause = format!("the board speaks protocol {}, and cannot do {what}", self.protocol);
        InputError::new(cause).cure(CURE)
    }
}
