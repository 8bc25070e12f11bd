//! The step of one vertex of the c-MLE: heavy-ball momentum, with a gain on
//! the step size that grows while the gradient keeps its sign.

/// The gradient is taken as the logarithm of a vertex's load over its mass, up to this size.
const MOST_LOG_RATIO: f64 = 2.0;

/// No step is longer than one plus this share of the vertex's depth, so a deep one stays deep.
const MOST_DEPTH_SHARE: f64 = 0.5;

/// How vertices move.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Momentum {
    /// The share of its velocity that a vertex keeps from step to step.
    pub kept: f64,
    /// The share of the latest gradient step that also acts at once, which damps swings.
    pub direct: f64,
    /// The factor on the gain when the gradient keeps its sign.
    pub steady: f64,
    /// The factor when it changes sign.
    pub turned: f64,
    /// The factor when the point ends under the tent.
    pub sunk: f64,
    /// The least and the greatest gain.
    pub gains: [f64; 2],
}

/// What a point remembers of its earlier steps.
#[derive(Clone, Copy)]
pub(super) struct VertexState {
    velocity: f64,
    log_ratio: f64,
    pub gain: f64,
}

impl VertexState {
    pub const FIRST: Self = Self {
        velocity: 0.0,
        log_ratio: 0.0,
        gain: 1.0,
    };

    /// Forgets the gradient, and takes on `velocity`.
    pub fn restart(&mut self, velocity: f64) {
        (self.velocity, self.log_ratio) = (velocity, 0.0);
    }

    /// Takes note that the point has ended under the tent.
    pub fn sink(&mut self, rule: &Momentum) {
        self.scale_gain(rule, rule.sunk);
    }

    /// The next change in the height, where `step_size` is a function of the gain.
    pub fn advance(
        &mut self,
        rule: &Momentum,
        [load, mass, depth]: [f64; 3],
        step_size: impl Fn(f64) -> f64,
    ) -> f64 {
        let ratio = load / mass.max(f64::MIN_POSITIVE);
        let log_ratio = ratio.ln().clamp(-MOST_LOG_RATIO, MOST_LOG_RATIO);
        match log_ratio * self.log_ratio {
            product if product > 0.0 => self.scale_gain(rule, rule.steady),
            product if product < 0.0 => self.scale_gain(rule, rule.turned),
            _ => {}
        }
        self.log_ratio = log_ratio;
        let (step, longest) = (
            log_ratio * step_size(self.gain),
            1.0 + MOST_DEPTH_SHARE * depth,
        );
        self.velocity = (step + rule.kept * (self.velocity - step)).clamp(-longest, longest);
        (self.velocity + rule.direct * step).clamp(-longest, longest)
    }

    fn scale_gain(&mut self, rule: &Momentum, factor: f64) {
        self.gain = (factor * self.gain).clamp(rule.gains[0], rule.gains[1]);
    }
}
