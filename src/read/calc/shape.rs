//! How many groups, of how many drives: `3x8`, or `8` for one group.

#[derive(Clone, Copy)]
pub struct Shape {
    pub count: usize,
    pub width: usize,
}

impl Shape {
    pub fn parse(text: &str) -> Option<Self> {
        let (count, width) = text.split_once(['x', '×', '*']).unwrap_or(("1", text));
        Some(Self {
            count: count.parse().ok()?,
            width: width.parse().ok()?,
        })
    }
}
