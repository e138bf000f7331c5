//! Alignments and mosaics of synthetic scenes, whose truth is known.

mod alignments;
mod chains;
mod ground_maps;
mod scenes;
