//! The timing controller.
#![no_std]
