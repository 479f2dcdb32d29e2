//! The layouts that someone with a number of drives would consider.

use crate::facts::layout::Layout;
use std::ops::RangeInclusive;

/// Each kind of vdev, with the widths that are not absurd.
const USUAL_WIDTHS: [(&str, RangeInclusive<usize>); 4] = [
    ("mirror", 2..=4),
    ("raidz1", 3..=12),
    ("raidz2", 4..=16),
    ("raidz3", 5..=20),
];
/// With fewer, leaving one over leaves too few for two vdevs.
const FEWEST_DRIVES_TO_LEAVE_ANY: usize = 5;

/// The usual ZFS layouts of `drives` drives: equal mirrors or raidz vdevs. Where the number divides
/// badly, one or two drives are left over, as spares.
pub fn usual_layouts(drives: usize) -> Vec<Layout> {
    let mut layouts = layouts_of_exactly(drives);
    if drives < FEWEST_DRIVES_TO_LEAVE_ANY {
        return layouts;
    }

    for left_over in [1, 2] {
        let divides_well = layouts
            .iter()
            .any(|layout| has_several_vdevs(layout) && layout.parts[0].width > 2);
        if !divides_well {
            let smaller = layouts_of_exactly(drives - left_over);
            layouts.extend(smaller.into_iter().filter(has_several_vdevs));
        }
    }
    layouts
}

fn has_several_vdevs(layout: &Layout) -> bool {
    layout.parts[0].count > 1
}

fn layouts_of_exactly(drives: usize) -> Vec<Layout> {
    let mut layouts = Vec::new();
    for (kind, widths) in USUAL_WIDTHS {
        for width in widths.filter(|&width| drives.is_multiple_of(width)) {
            let spelling = match drives / width {
                1 => format!("{kind}:{width}"),
                count => format!("{kind}:{count}x{width}"),
            };
            layouts.extend(spelling.parse::<Layout>().ok());
        }
    }
    layouts
}
