//! Implements each of Viewcast's commands as a [`Job`](common::Job), which both the command-line program and the Python
//! package run. This is not a stable interface: library users depend on `viewcast`.
//!
//! Imports point one way, down this list:
//! 1. `schema` lists the settings of every job.
//! 2. A job has one folder or file, with its inputs, settings, results and report. It prints nothing.
//! 3. `devices` opens real hardware, and `report` draws pages and figures.
//! 4. `common` has what all jobs use: their caller, their errors, their input files and their output folder.
//! 5. `config` holds the values of a config file.

#![allow(missing_docs)]

pub mod common;
pub mod config;
mod devices;
mod report;
pub mod schema;

pub mod align;
pub mod bench;
pub mod cluster;
pub mod cover;
pub mod demo;
pub mod doctor;
pub mod drive;
pub mod eval;
pub mod explore;
pub mod info;
pub mod inspect;
pub mod mast;
pub mod mosaic;
pub mod mount;
pub mod plan;
pub mod render;
pub mod rocks;
pub mod route;
pub mod score;
pub mod scout;
pub mod survey;
