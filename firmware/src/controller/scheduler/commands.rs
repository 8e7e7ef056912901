//! Commands. Each is checked whole before it is applied, so a refusal changes nothing.

use tconscope_protocol::{
    ChargeProbe, Command, Event, ExtraKey, ExtraTuning, Instant, Mode, Panel, Refusal, Settings,
};

use super::Scheduler;
use crate::controller::Output;
use crate::controller::modes::rate_for;

impl Scheduler {
    pub fn check(&self, now: Instant, command: &Command, panel: &Panel) -> Result<(), Refusal> {
        let tables = panel.wt_tables.len() as u8;
        match *command {
            Command::Mode(mode, rate) => rate_for(mode, rate, panel).map(drop),
            Command::Auto(true) => rate_for(Mode::Rrr, None, panel).map(drop),
            Command::Inject(_) if self.modes.is_fixed() => Err(Refusal::FixedPace),
            Command::Inject(action) => self.balance.check_injection(now, action),
            Command::Wt(Some(asked)) if !(1..=tables).contains(&asked) => {
                Err(Refusal::NoSuchTable { asked, tables })
            }
            _ => Ok(()),
        }
    }

    pub fn apply(
        &mut self,
        now: Instant,
        command: &Command,
        panel: &Panel,
        extra: &ExtraTuning,
        out: &mut impl Output,
    ) {
        let mut change = None;
        match *command {
            Command::Mode(mode, rate) => change = self.modes.force(now, mode, rate, panel),
            Command::Auto(on) => change = self.modes.set_auto(on, panel),
            Command::Touch => self.touch(now, panel, out),
            Command::Inject(action) => self.balance.inject(action),
            Command::Guard(on) => self.balance.guard_on = on,
            Command::Policy(policy) => self.balance.policy = policy,
            Command::Switch(switch) => {
                self.pace.set_switch(now, switch, self.modes.is_fixed(), panel, out);
            }
            Command::Ramp(time) => self.pace.ramp = time,
            Command::Vcom(motion) => self.compensation.motion = motion,
            Command::WtLock(on) => self.tracking.enable_lock(on),
            Command::Wt(table) => self.tracking.forced = table,
            Command::Cd(state) => self.driver.forced = state,
            Command::Set(..) | Command::SetExtra(..) => {
                let before = self.balance.kept_limit();
                self.retune(panel, extra);
                let (asked, kept) = (extra.limit, self.balance.kept_limit());
                let is_news =
                    kept != before || matches!(command, Command::SetExtra(ExtraKey::Limit, _));
                if kept != asked && is_news {
                    out.emit(now, Event::LimitRaised { asked, kept });
                }
            }
            Command::Source(_) | Command::Mark(_) | Command::Dark => {}
            #[cfg(not(feature = "exhaustive"))]
            _ => {}
        }
        self.change_mode(now, change, panel, out);
        self.modes.keep_idle_deadline_ahead(now, panel);
        self.renew_allowed_hold(panel);
        self.replan(now, panel, out);
    }

    pub fn describe(&self, settings: &mut Settings) {
        settings.mode = self.modes.mode;
        settings.rate = self.modes.rate;
        settings.auto = self.modes.auto;
        settings.guard = self.balance.guard_on;
        settings.policy = self.balance.policy;
        settings.switch = self.pace.switch();
        settings.ramp = self.pace.ramp;
        settings.vcom = self.compensation.motion;
        settings.wt_lock = self.tracking.lock_enabled();
        settings.wt = self.tracking.forced;
        settings.cd = self.driver.forced;
    }

    pub fn charge_probe(&self) -> ChargeProbe {
        self.charging.probe()
    }
}
