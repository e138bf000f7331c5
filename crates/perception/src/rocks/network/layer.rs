//! The weights of one 3 x 3 convolution.

/// Outputs in a vector. A layer has a multiple of this.
pub(super) const LANES: usize = 16;

/// A layer's weights, or their slopes.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layer {
    pub inputs: usize,
    /// By block of 16 outputs, then row, column, input and output.
    pub weights: Vec<f32>,
    pub biases: Vec<f32>,
}

impl Layer {
    pub fn zeros(inputs: usize, outputs: usize) -> Self {
        Self { inputs, weights: vec![0.0; 9 * inputs * outputs], biases: vec![0.0; outputs] }
    }

    pub fn outputs(&self) -> usize {
        self.biases.len()
    }

    /// Where an output's weight lies. `source` counts rows, columns and inputs.
    pub fn index(&self, output: usize, source: usize) -> usize {
        (output / LANES * 9 * self.inputs + source) * LANES + output % LANES
    }

    /// The layer that carries slopes from this one's outputs back to its inputs.
    pub fn reversed(&self) -> Self {
        let mut back = Self::zeros(self.outputs(), self.inputs);
        for (output, tap) in (0..self.outputs()).flat_map(|output| (0..9).map(move |tap| (output, tap))) {
            for input in 0..self.inputs {
                let at = back.index(input, (8 - tap) * back.inputs + output);
                back.weights[at] = self.weights[self.index(output, tap * self.inputs + input)];
            }
        }
        back
    }

    /// With left and right exchanged, which also turns each input into its `counterpart`.
    pub fn mirrored(&self, counterpart: impl Fn(usize) -> usize) -> Self {
        let vectors = self.weights.as_chunks::<LANES>().0;
        let opposite = |at: usize| {
            let tap = at / self.inputs;
            let input = at % self.inputs;
            vectors[(tap + 2 - 2 * (tap % 3)) * self.inputs + counterpart(input)]
        };
        let weights = (0..vectors.len()).map(opposite).collect::<Vec<_>>().into_flattened();
        Self { inputs: self.inputs, weights, biases: self.biases.clone() }
    }
}
