use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::simd::SimdLevel;

use super::{convolution::weight_slopes, slopes::Target, *};

fn noise(random: &mut Random, [width, height]: [usize; 2], channels: usize) -> Tensor {
    let mut tensor = Tensor::zeros(width, height, channels);
    (0..height).for_each(|y| tensor.row_mut(y).fill_with(|| random.random_range(-1.0..1.0)));
    tensor
}

/// Every product of the plain sum: the output's cell and channel, the weight, and the input's value.
fn products(layer: &Layer, input: &Tensor, mut visit: impl FnMut([usize; 3], usize, f32)) {
    for (y, x) in (0..input.height).flat_map(|y| (0..input.width).map(move |x| (y, x))) {
        for (output, source) in
            (0..layer.outputs()).flat_map(|output| (0..9 * layer.inputs).map(move |it| (output, it)))
        {
            let tap = source / layer.inputs;
            let channel = source % layer.inputs;
            let column = (x + tap % 3).wrapping_sub(1);
            let row = (y + tap / 3).wrapping_sub(1);
            if column < input.width && row < input.height {
                visit([x, y, output], layer.index(output, source), input.row(row)[column * layer.inputs + channel]);
            }
        }
    }
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f32], context: &str) {
    let scale = expected.iter().fold(1.0, |most, value| value.abs().max(most));
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 5e-5 * scale), "{context}");
}

#[test]
fn convolutions_and_their_slopes_are_the_plain_sums_on_every_level() {
    let mut random = Random::seed_from_u64(1);
    for (size, inputs, outputs) in [([1, 1], 32, 32), ([23, 18], 6, 16), ([8, 4], 16, 32), ([13, 7], 32, 16)] {
        let mut layer = Layer::zeros(inputs, outputs);
        layer.weights.iter_mut().chain(&mut layer.biases).for_each(|it| *it = random.random_range(-1.0..1.0));
        let input = noise(&mut random, size, inputs);
        let slopes = noise(&mut random, size, outputs);
        let mut sums = slopes.zeros_like();
        let mut blame = Layer::zeros(inputs, outputs);
        (0..size[1]).for_each(|y| sums.row_mut(y).chunks_mut(outputs).for_each(|it| it.copy_from_slice(&layer.biases)));
        products(&layer, &input, |[x, y, output], weight, value| {
            sums.row_mut(y)[x * outputs + output] += layer.weights[weight] * value;
            blame.weights[weight] += slopes.row(y)[x * outputs + output] * value;
        });
        let rectified = Tensor { values: sums.values.iter().map(|sum| sum.max(0.0)).collect(), ..sums.clone() };
        for SimdLevel { name, token } in SimdLevel::available() {
            for (finish, expected) in
                [(Finish::Plain, &sums), (Finish::Rectified, &rectified), (Finish::Pooled, &rectified.pooled())]
            {
                assert_close(&Filter::new(&layer).apply(token, &input, finish).values, &expected.values, name);
            }
            assert_close(&weight_slopes(token, &input, &slopes).weights, &blame.weights, name);
        }
    }
}

#[test]
fn back_propagation_agrees_with_differences_of_the_loss() {
    let mut random = Random::seed_from_u64(2);
    let level = Level::new();
    let network = Network::random(&mut random);
    let input = noise(&mut random, [46, 38], input::CHANNELS);
    let targets: Vec<_> = (0..23 * 19).map(|_| Target { chances: random.random(), weight: random.random() }).collect();
    let loss = |network: &Network| -> f64 {
        let cell = |(logits, target): ([f32; 2], &Target)| {
            let entropy = |(logit, chance): (f32, f32)| f64::from(logit).exp().ln_1p() - f64::from(chance * logit);
            f64::from(target.weight) * logits.into_iter().zip(target.chances).map(entropy).sum::<f64>()
        };
        network.opinion(level, &input).into_iter().zip(&targets).map(cell).sum()
    };
    let slopes = network.slopes(level, &network.filters(), input.clone(), &targets);
    let lengths = slopes.layers.iter().flat_map(|layer| [layer.weights.len(), layer.biases.len()]).chain([34]);
    let mut first = 0;
    for length in lengths {
        // Along each part's own slope, where a wrong direction or a wrong length shows.
        let steepness = slopes.numbers().skip(first).take(length).map(|it| it * it).sum::<f32>().sqrt();
        let [less, more] = [-1e-3, 1e-3].map(|step| {
            let mut moved = network.clone();
            let part = moved.numbers_mut().zip(slopes.numbers()).skip(first).take(length);
            part.for_each(|(number, slope)| *number += step * slope / steepness);
            loss(&moved)
        });
        assert!(
            ((more - less) / 2e-3 / f64::from(steepness) - 1.0).abs() < 0.05,
            "from {first}: {less} to {more}, {steepness}"
        );
        first += length;
    }
}

#[test]
fn the_mirrored_network_sees_in_an_image_what_the_network_sees_in_its_mirror_image() {
    let mut random = Random::seed_from_u64(3);
    let network = Network::random(&mut random);
    let pixels = (0..128 * 40).map(|_| random.random()).collect::<Vec<_>>();
    let mirrored = pixels.chunks(128).flat_map(|row| row.iter().rev().copied()).collect();
    let [own, other] = [(network.mirrored(), pixels), (network, mirrored)].map(|(network, pixels)| {
        network
            .opinion(Level::new(), &input::cells(&ColourImage::new(128, 40, pixels).unwrap(), Usual([5.0, 0.0, 0.0])))
    });
    let turned: Vec<_> = other.chunks(32).flat_map(|row| row.iter().rev().copied()).collect();
    assert_close(own.as_flattened(), turned.as_flattened(), "mirrored");
}

#[test]
fn rocks_that_touch_are_parted_and_a_ring_is_not_aimed_at_in_its_hole() {
    let blobs = |depth: &dyn Fn(f32, f32) -> f32| {
        let cell = |at: usize| depth((at % 60) as f32, (at / 60) as f32);
        blobs::find(
            (0..60 * 40).map(cell).map(|depth| [f32::from(depth > 0.0), (depth / 4.0).clamp(0.0, 1.0)]).collect(),
            [240, 160],
        )
    };
    let mut pair = blobs(&|x, y| 8.0 - ((x - 29.5).abs() - 7.5).hypot(y - 20.0));
    pair.sort_by_key(|rock| rock.corner);
    assert!(
        pair.len() == 2 && pair[0].centre()[0].abs_diff(90) <= 4 && pair[1].centre()[0].abs_diff(150) <= 4,
        "{pair:?}"
    );
    let ring = blobs(&|x, y| 5.0 - ((x - 30.0).hypot(y - 20.0) - 12.0).abs());
    let [x, y] = ring[0].centre().map(|pixel| pixel as f32 / 4.0);
    assert!(ring.len() == 1 && ((x - 30.0).hypot(y - 20.0) - 12.0).abs() < 4.0, "{ring:?}");
    assert_eq!(ring[0].bounds, [[56, 16], [188, 148]]);
}
