//! How far one vertex moves: a Newton step, shortened to the room between kinks, with momentum.

/// The logarithm of load over mass is trusted up to this size.
const MOST_LOG_RATIO: f64 = 2.0;

/// The share of a velocity that lasts to the next step, and the share of a push that acts at once.
const MOMENTUM: f64 = 0.79;
const DIRECT: f64 = 0.38;

/// The factors on gain when a gradient keeps its sign, when it turns, and when the point sinks.
/// Flips turn gradients often and at random, so each is mild.
const STEADY: f64 = 1.07;
const TURNED: f64 = 0.935;
const SUNK: f64 = 0.9;
const LEAST_GAIN: f64 = 0.15;
const MOST_GAIN: f64 = 20.0;

/// A point is tried this share of its room above the tent.
const LIFT: f64 = 0.07;

/// What a step needs to know of a vertex.
pub(super) struct Vertex {
    /// The sample's weight and the density's mass under its hat.
    pub load: f64,
    pub mass: f64,
    /// The derivative of the mass by the height.
    pub curvature: f64,
    /// How far its log-density is below the highest.
    pub depth: f64,
    /// About how far it can move before its simplices flip, times the rate.
    pub room: f64,
}

/// What a point remembers of its steps.
#[derive(Clone, Copy)]
pub(super) struct VertexState {
    velocity: f64,
    log_ratio: f64,
    /// The factor on its room.
    gain: f64,
}

impl VertexState {
    pub const FIRST: Self = Self {
        velocity: 0.0,
        log_ratio: 0.0,
        gain: 1.0,
    };

    /// Prepares for the next `c`, where half of what it has learnt still holds.
    pub fn renew(&mut self) {
        self.set_off(0.0);
        self.gain = self.gain.sqrt();
    }

    /// Forgets its gradient, and takes on `velocity`.
    pub fn set_off(&mut self, velocity: f64) {
        (self.velocity, self.log_ratio) = (velocity, 0.0);
    }

    /// Takes note that it has ended under the tent.
    pub fn sink(&mut self) {
        self.scale_gain(SUNK);
    }

    /// How far above the tent to try it as a vertex.
    pub fn lift(&self, room: f64) -> f64 {
        LIFT * (self.gain.min(1.0) * room).min(1.0)
    }

    /// The next change in its height.
    pub fn advance(&mut self, vertex: &Vertex) -> f64 {
        let [mass, curvature] = [vertex.mass, vertex.curvature].map(|v| v.max(f64::MIN_POSITIVE));
        let log_ratio = (vertex.load / mass)
            .ln()
            .clamp(-MOST_LOG_RATIO, MOST_LOG_RATIO);
        match log_ratio * self.log_ratio {
            product if product > 0.0 => self.scale_gain(STEADY),
            product if product < 0.0 => self.scale_gain(TURNED),
            _ => {}
        }
        self.log_ratio = log_ratio;
        let room = self.gain * vertex.room;
        let push = log_ratio * (mass / curvature) * room / (1.0 + room);
        // A deep vertex has a bump of its own that its curvature does not yet show.
        let longest = 1.0 + 0.5 * vertex.depth;
        self.velocity = (push + MOMENTUM * (self.velocity - push)).clamp(-longest, longest);
        (self.velocity + DIRECT * push).clamp(-longest, longest)
    }

    fn scale_gain(&mut self, factor: f64) {
        self.gain = (factor * self.gain).clamp(LEAST_GAIN, MOST_GAIN);
    }
}
