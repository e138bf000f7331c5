//! The layers, in Candle. A stored model depends on their shapes.

use std::sync::LazyLock;

use candle_core::{DType, Device, Result, Tensor};

use super::thumbnail::{HEIGHT, Thumbnail, WIDTH};

/// Pixels along a side of the squares that are the first layer's channels.
const SQUARE: usize = 2;
const INPUTS: usize = 2 * SQUARE * SQUARE;
const CHANNELS: usize = 32;
/// The side and the stride of each convolution. The last gives the logits.
const LAYERS: [(usize, usize); 5] = [(4, 2), (4, 2), (3, 1), (3, 1), (1, 1)];
/// Cells across and down at the end, each of which sees 54 x 54 pixels.
pub const GRID: [usize; 2] = [WIDTH / 8, HEIGHT / 8];

/// For each layer, the input cell under each tap of each output cell. The edge's cells stand in for those beyond it.
static TAPS: LazyLock<Vec<Vec<u32>>> = LazyLock::new(|| {
    let mut size = [WIDTH / SQUARE, HEIGHT / SQUARE];
    let taps = |(side, stride): (usize, usize)| {
        let [width, height] = size;
        size = size.map(|cells| cells / stride);
        let reach = move |at: usize, tap: usize, cells: usize| {
            (at * stride + tap).saturating_sub((side - stride) / 2).min(cells - 1)
        };
        let cells = (0..height / stride).flat_map(|y| (0..width / stride).map(move |x| (x, y)));
        let each = |(x, y)| {
            (0..side * side).map(move |tap| reach(y, tap / side, height) * width + reach(x, tap % side, width))
        };
        cells.flat_map(each).map(|cell| cell as u32).collect()
    };
    LAYERS.into_iter().map(taps).collect()
});

/// For each layer, its weights as (taps times inputs, outputs) and then its biases as (1, outputs).
#[derive(Clone)]
pub struct Network(pub Vec<Tensor>);

impl Network {
    pub fn shapes(types: usize) -> impl Iterator<Item = (usize, usize)> {
        LAYERS.into_iter().enumerate().flat_map(move |(layer, (side, _))| {
            let inputs = if layer == 0 { INPUTS } else { CHANNELS };
            let outputs = if layer + 1 == LAYERS.len() { types } else { CHANNELS };
            [(side * side * inputs, outputs), (1, outputs)]
        })
    }

    /// As (cells, types). Each convolution is a gather and a matrix product, whose slopes Candle finds much faster
    /// than those of its own convolution.
    pub fn logits(&self, Thumbnail(pixels): &Thumbnail) -> Result<Tensor> {
        let squares = pixels.chunks(SQUARE * WIDTH).flat_map(|band| {
            (0..WIDTH).step_by(SQUARE).flat_map(|x| [band[x], band[x + 1], band[WIDTH + x], band[WIDTH + x + 1]])
        });
        let mut cells = Tensor::from_vec(squares.collect::<Vec<_>>().into_flattened(), ((), INPUTS), &Device::Cpu)?;
        for (layer, (taps, [weights, biases])) in TAPS.iter().zip(self.0.as_chunks().0).enumerate() {
            let taps = Tensor::from_slice(taps, taps.len(), &Device::Cpu)?;
            let patches = cells.index_select(&taps, 0)?.reshape(((), weights.dim(0)?))?;
            let everywhere = Tensor::ones((patches.dim(0)?, 1), DType::F32, &Device::Cpu)?;
            cells = (patches.matmul(weights)? + everywhere.matmul(biases)?)?;
            if layer + 1 < LAYERS.len() {
                cells = cells.relu()?;
            }
        }
        Ok(cells)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};

    use super::*;

    #[test]
    fn the_layers_are_candles_own_convolutions() -> Result<()> {
        let mut random = Random::seed_from_u64(1);
        let mut noise = |count: usize| (0..count).map(|_| random.random_range(-0.1..0.1)).collect::<Vec<f32>>();
        let tensors = Network::shapes(3).map(|shape| Tensor::from_vec(noise(shape.0 * shape.1), shape, &Device::Cpu));
        let network = Network(tensors.collect::<Result<_>>()?);
        let pixels = noise(2 * WIDTH * HEIGHT);
        let squares = Tensor::from_slice(&pixels, (HEIGHT / 2, 2, WIDTH / 2, 4), &Device::Cpu)?;
        let mut planes = squares.permute((1, 3, 0, 2))?.reshape((1, INPUTS, HEIGHT / 2, WIDTH / 2))?;
        for ((side, stride), [weights, biases]) in LAYERS.into_iter().zip(network.0.as_chunks().0) {
            let kernel = weights.reshape((side, side, (), weights.dim(1)?))?.permute((3, 2, 0, 1))?.contiguous()?;
            let pad = (side - stride) / 2;
            let padded = planes.pad_with_same(2, pad, pad)?.pad_with_same(3, pad, pad)?;
            planes = padded.conv2d(&kernel, 0, stride, 1, 1)?.broadcast_add(&biases.reshape((1, (), 1, 1))?)?;
            planes = if side > 1 { planes.relu()? } else { planes };
        }
        let gaps = (planes.reshape((3, ()))?.t()? - network.logits(&Thumbnail(pixels.as_chunks().0.into()))?)?;
        assert!(gaps.abs()?.max_all()?.to_scalar::<f32>()? < 1e-5);
        Ok(())
    }
}
