//! The axes of miss-ratio curves.

use crate::plot::{Axis, Unit};

pub(super) fn size_axis(unit: &str) -> Axis {
    match unit {
        "bytes" => Axis::log("cache size").unit(Unit::Bytes),
        _ => Axis::log("cache size in objects").unit(Unit::Count),
    }
}

pub(super) fn miss_axis() -> Axis {
    Axis::linear("miss ratio").unit(Unit::Percent).with_zero()
}
