//! Tests of the U-Net's gradients, its mirror image and its watershed.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};

use super::{gradients::Backpropagation, head::Target, *};
use crate::rocks::nn::tests::{assert_close, assert_matches_finite_differences, noise};

#[test]
fn back_propagation_agrees_with_finite_differences() {
    let mut random = Random::seed_from_u64(2);
    let level = Level::new();
    let network = UNet::random(&mut random);
    let input = noise(&mut random, [46, 38], input::CHANNELS);
    let targets: Vec<_> =
        (0..23 * 19).map(|_| Target { probabilities: random.random(), weight: random.random() }).collect();

    let cross_entropy = |(logit, target): (f32, f32)| f64::from(logit).exp().ln_1p() - f64::from(target * logit);
    let cell_loss = |(logits, target): ([f32; 2], &Target)| {
        f64::from(target.weight) * logits.into_iter().zip(target.probabilities).map(cross_entropy).sum::<f64>()
    };
    let loss = |layers| UNet { layers }.logits(level, &input).into_iter().zip(&targets).map(cell_loss).sum();

    let gradients = Backpropagation::new(level, &network).gradients(input.clone(), &targets);
    assert_matches_finite_differences(&network.layers, &gradients, loss);
}

#[test]
fn the_mirrored_network_sees_in_an_image_what_the_network_sees_in_its_mirror_image() {
    let mut random = Random::seed_from_u64(3);
    let network = UNet::random(&mut random);
    let pixels = (0..128 * 40).map(|_| random.random()).collect::<Vec<_>>();
    let mirrored = pixels.chunks(128).flat_map(|row| row.iter().rev().copied()).collect();
    let logits = |network: &UNet, pixels| {
        let image = ColourImage::new(128, 40, pixels).unwrap();
        network.logits(Level::new(), &input::tensor(&image, Medians([5.0, 0.0, 0.0])))
    };

    let own = logits(&network.mirrored(), pixels);
    let flipped: Vec<_> = logits(&network, mirrored).chunks(32).flat_map(|row| row.iter().rev().copied()).collect();
    assert_close(own.as_flattened(), flipped.as_flattened(), "mirrored");
}

#[test]
fn rocks_that_touch_are_separated_and_a_ring_is_not_aimed_at_in_its_hole() {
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
