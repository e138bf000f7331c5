//! Alignments, mosaics, clusters and rocks in synthetic scenes, whose truth is known.

mod alignments;
mod chains;
mod clusters;
mod ground_maps;
mod rocks;
mod scenes;
