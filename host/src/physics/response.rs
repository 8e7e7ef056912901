//! From holds to evenly spaced samples: what a sensor on the glass would see of them.

/// Light that runs straight from one level to another. Times are in seconds.
#[derive(Debug, Clone, Copy)]
pub struct Ramp {
    pub start: f64,
    pub length: f64,
    pub from: f64,
    pub to: f64,
}

/// Averages ramps that follow each other into samples.
#[derive(Debug, Clone)]
pub struct Averager {
    period: f64,
    /// What is left of the sample under way, and the light so far in it.
    left: f64,
    light: f64,
}

impl Averager {
    pub fn new(period: f64) -> Self {
        Self { period, left: period, light: 0.0 }
    }

    #[inline]
    pub fn push(&mut self, mut length: f64, from: f64, to: f64, mut take: impl FnMut(f64)) {
        if length <= 0.0 {
            return;
        }
        let (mut level, slope) = (from, (to - from) / length);
        if length >= self.left {
            take((self.light + (level + slope * self.left / 2.0) * self.left) / self.period);
            (level, length) = (level + slope * self.left, length - self.left);
            let step = slope * self.period;
            while length >= self.period {
                take(level + step / 2.0);
                (level, length) = (level + step, length - self.period);
            }
            (self.left, self.light) = (self.period, 0.0);
        }
        self.light += (level + to) / 2.0 * length;
        self.left -= length;
    }
}

/// A first-order lag, such as the liquid crystal's.
#[derive(Debug, Clone)]
pub struct Lag {
    /// The shares of a step that are still missing after a sample, and on average during it.
    missing_after: f64,
    missing_during: f64,
    level: Option<f64>,
}

impl Lag {
    pub fn new(time_constant: f64, period: f64) -> Self {
        let ratio = (time_constant / period).max(1e-9);
        let missing_after = (-1.0 / ratio).exp();
        Self { missing_after, missing_during: ratio * (1.0 - missing_after), level: None }
    }

    #[inline]
    pub fn follow(&mut self, wanted: f64) -> f64 {
        let step = wanted - self.level.unwrap_or(wanted);
        self.level = Some(wanted - step * self.missing_after);
        wanted - step * self.missing_during
    }
}

/// How the light at the sensor follows a scan, in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Response {
    /// Until the scan reaches the sensor's row.
    pub delay: f64,
    /// The liquid crystal's time constant.
    pub lag: f64,
}

/// Evenly spaced times, in seconds.
#[derive(Debug, Clone, Copy)]
pub struct SampleTimes {
    pub first: f64,
    pub period: f64,
    pub count: usize,
}

impl SampleTimes {
    pub fn at(&self, index: usize) -> f64 {
        self.first + index as f64 * self.period
    }
}

impl Response {
    /// The light at these times. Where there is no ramp, it stays at the nearest level.
    pub fn render(self, ramps: impl Iterator<Item = Ramp>, times: SampleTimes) -> Vec<f32> {
        let SampleTimes { first, period, count } = times;
        // The lag has settled after this.
        let mut early = (8.0 * self.lag / period).ceil() as usize;
        let mut reached = first - (early as f64 + 0.5) * period - self.delay;
        let end = times.at(count + 1) - self.delay;
        let (mut averager, mut lag) = (Averager::new(period), Lag::new(self.lag, period));
        let mut samples = Vec::with_capacity(count + 2);
        let mut run_to = |until: f64, level: &dyn Fn(f64) -> f64| {
            let until = until.clamp(reached, end.max(reached));
            averager.push(until - reached, level(reached), level(until), |wanted| {
                let light = lag.follow(wanted);
                match early.checked_sub(1) {
                    Some(fewer) => early = fewer,
                    None => samples.push(light as f32),
                }
            });
            reached = until;
        };
        let mut last = None;
        for Ramp { start, length, from, to } in ramps.filter(|ramp| ramp.length > 0.0) {
            let before = last.replace(to).unwrap_or(from);
            run_to(start, &|_| before);
            run_to(start + length, &|at| from + (to - from) * (at - start) / length);
        }
        run_to(end, &|_| last.unwrap_or(0.0));
        samples.resize(count, samples.last().copied().unwrap_or(0.0));
        samples
    }
}
