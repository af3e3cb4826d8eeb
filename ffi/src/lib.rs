//! The C library. `include/simfirst.h` is generated from these sources, and states the contract.
//!
//! Pointers arrive as `Option<&T>` and `Option<Box<T>>`, which have the layout of a C pointer, so
//! the only unsafe code is where C gives a length or a NUL.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(not(feature = "std"))]
mod bare_metal;
pub mod boundary;
#[cfg(not(feature = "no-simulated-card"))]
pub mod card;
pub mod changes;
pub mod config;
pub mod counters;
pub mod device;
pub mod me;
pub mod memory;
pub mod node;
pub mod questions;
pub mod reader;
pub mod store;
