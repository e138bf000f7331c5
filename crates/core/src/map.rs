//! Defines the map that views are rendered from: a top-down image of the ground, with its position in the world, an
//! optional mask of unknown ground and an optional elevation model.

use std::sync::Arc;

use crate::{GreyImage, Heights, InvalidInput, limits};

/// A top-down image of the ground, with row 0 at the north. The ground is flat unless it is given [`Heights`].
///
/// Cell (col, row) is centred at `origin + ((col + 0.5) * resolution, (rows - row - 0.5) * resolution)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    image: GreyImage,
    mask: Option<GreyImage>,
    resolution: f64,
    origin: [f64; 2],
    heights: Option<Arc<Heights>>,
}

impl Map {
    /// A map that is known everywhere, with cells `resolution` metres wide and its lower-left corner at (0, 0).
    pub fn new(image: GreyImage, resolution: f64) -> Result<Self, InvalidInput> {
        Self::check_size(image.width(), image.height())?;
        InvalidInput::check("the map's resolution", resolution, 1e-6..=1e4)?;
        Ok(Self { image, mask: None, resolution, origin: [0.0; 2], heights: None })
    }

    /// Rejects a size beyond [`limits`], so that a reader can stop before it allocates.
    #[doc(hidden)]
    pub fn check_size(width: usize, height: usize) -> Result<(), InvalidInput> {
        let side = limits::MAP_SIDE;
        let cells = limits::MAP_CELLS;
        if width.max(height) <= side && width.saturating_mul(height) <= cells {
            return Ok(());
        }
        let problem = format!("is {width} x {height} cells; the limit is {side} a side and {cells} in all, so crop it");
        Err(InvalidInput::new("the map", problem))
    }

    /// Moves the lower-left corner to `origin`. The elevation model has its own origin, and does not move.
    pub fn with_origin(self, origin: [f64; 2]) -> Result<Self, InvalidInput> {
        for value in origin {
            InvalidInput::check("the map's origin", value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(Self { origin, ..self })
    }

    /// Marks the ground as unknown wherever `mask` is 0.
    pub fn with_mask(self, mask: GreyImage) -> Result<Self, InvalidInput> {
        let mask_size = (mask.width(), mask.height());
        let size = (self.image.width(), self.image.height());
        if mask_size != size {
            return Err(InvalidInput::new("the mask", format!("must be the map's size, {size:?}, not {mask_size:?}")));
        }
        Ok(Self { mask: mask.pixels().contains(&0).then_some(mask), ..self })
    }

    /// Drapes the image over an elevation model, which must overlap it. Ground that the model lacks is unknown.
    pub fn with_heights(self, heights: Heights) -> Result<Self, InvalidInput> {
        let map_bounds = [self.origin, self.extent()];
        let model_bounds = [heights.origin(), heights.extent()];
        let starts_before_end = |[origin, _]: [[f64; 2]; 2], [other, extent]: [[f64; 2]; 2]| {
            (0..2).all(|axis| origin[axis] < other[axis] + extent[axis])
        };
        if starts_before_end(map_bounds, model_bounds) && starts_before_end(model_bounds, map_bounds) {
            return Ok(Self { heights: Some(Arc::new(heights)), ..self });
        }

        let describe =
            |[[x, y], [width, height]]: [[f64; 2]; 2]| format!("{width:.1} x {height:.1} m from {x:.1},{y:.1}");
        let problem =
            format!("misses the map: it spans {}, and the map {}", describe(model_bounds), describe(map_bounds));
        Err(InvalidInput::new("the elevation model", problem))
    }

    /// The same image on flat ground.
    #[must_use]
    pub fn without_heights(self) -> Self {
        Self { heights: None, ..self }
    }

    /// The elevation model. `None` if the ground is z = 0.
    pub fn heights(&self) -> Option<&Heights> {
        self.heights.as_deref()
    }

    /// A shared handle to the elevation model, which may outlive the map.
    #[doc(hidden)]
    pub fn shared_heights(&self) -> Option<Arc<Heights>> {
        self.heights.clone()
    }

    /// The brightness of each cell.
    pub fn image(&self) -> &GreyImage {
        &self.image
    }

    /// 0 where the ground is unknown. `None` if all of it is known.
    pub fn mask(&self) -> Option<&GreyImage> {
        self.mask.as_ref()
    }

    /// A cell's width in metres.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// The lower-left corner in the world.
    pub fn origin(&self) -> [f64; 2] {
        self.origin
    }

    /// Metres from west to east, and from south to north.
    pub fn extent(&self) -> [f64; 2] {
        [self.image.width(), self.image.height()].map(|cells| cells as f64 * self.resolution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn image(width: usize, value: u8) -> GreyImage {
        GreyImage::new(width, 2, vec![value; width * 2]).unwrap()
    }

    #[test]
    fn a_mask_must_fit_and_is_dropped_when_it_hides_nothing() {
        let map = Map::new(image(3, 9), 0.5).unwrap();
        assert!(map.clone().with_mask(image(4, 0)).is_err());
        assert!(map.clone().with_mask(image(3, 1)).unwrap().mask().is_none());
        assert!(map.with_mask(image(3, 0)).unwrap().mask().is_some());
    }

    #[test]
    fn impossible_sizes_and_scales_are_refused() {
        assert!(Map::check_size(1 << 15, 1 << 15).is_ok());
        assert!(Map::check_size(1 << 15, (1 << 15) + 1).is_err());
        assert!(Map::check_size(usize::MAX, usize::MAX).is_err());
        for resolution in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert!(Map::new(image(3, 9), resolution).is_err());
        }
    }
}
