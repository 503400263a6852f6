//! Horizontal mirrors, such as the sea's surface and its bottom, by the method of image sources.

/// The most bounces of a path. Between two planes, each count of bounces gives two paths.
pub const MAX_BOUNCES: usize = crate::MAX_REFLECTIONS / 2;

/// A horizontal mirror.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    /// Its height.
    pub z: f64,
    /// What a bounce multiplies the signal by.
    pub gain: f64,
}

/// Where a platform seems to be, when it is seen by way of the planes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImageSource {
    /// It is −1 after an odd number of bounces, and else 1.
    sign: f64,
    /// The height of the image of a platform at height 0.
    offset: f64,
    /// The product of its bounces' gains.
    pub gain: f64,
}

impl ImageSource {
    /// The image of every path that bounces from one plane to the other, up to `bounces` times.
    pub fn all(planes: &[Plane], bounces: usize) -> Vec<Self> {
        // A path cannot meet one plane twice in a row.
        let bounces = if planes.len() == 1 {
            bounces.min(1)
        } else {
            bounces
        };
        let mut images = Vec::new();
        for first in 0..planes.len() {
            let mut image = Self {
                sign: 1.0,
                offset: 0.0,
                gain: 1.0,
            };
            for plane in planes.iter().cycle().skip(first).take(bounces) {
                image = image.mirrored_in(plane);
                images.push(image);
            }
        }
        images
    }

    fn mirrored_in(self, plane: &Plane) -> Self {
        Self {
            sign: -self.sign,
            offset: 2.0 * plane.z - self.offset,
            gain: self.gain * plane.gain,
        }
    }

    /// The height of the image of a platform at height `z`.
    pub fn height(self, z: f64) -> f64 {
        self.sign * z + self.offset
    }
}
