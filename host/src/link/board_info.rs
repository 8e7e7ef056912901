//! What a board has said about itself.

use tconscope_protocol::{
    Capabilities, DEFAULT_SYNC_SHARE, ExtraKey, ExtraTuning, Identity, Named, Order,
};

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
    fn missing_keys(&self) -> impl Iterator<Item = ExtraKey> {
        ExtraKey::ALL.iter().copied().filter(|&key| !self.capabilities.has_key(key))
    }

    /// These constants, with the ones that the board lacks turned off.
    pub fn supported(&self, mut extra: ExtraTuning) -> ExtraTuning {
        for key in self.missing_keys() {
            extra.set(key, ExtraTuning::OFF.get(key)).expect("OFF is in range");
        }
        extra
    }

    /// Those, and all else that it cannot do, by name.
    pub fn missing(&self) -> Vec<&'static str> {
        let has_seg = self.capabilities.takes_order(&Order::SyncShare(DEFAULT_SYNC_SHARE));
        self.missing_keys().map(Named::name).chain((!has_seg).then_some("SEG")).collect()
    }

    /// What the user should know before trusting a run on this board.
    pub fn warning(&self) -> Option<String> {
        let missing = self.missing();
        (!missing.is_empty()).then(|| self.lacks(&missing.join(", ")).to_string())
    }

    pub fn lacks(&self, what: &str) -> InputError {
        let cause = format!("the board speaks protocol {}, and cannot do {what}", self.protocol);
        InputError::new(cause).cure(CURE)
    }
}
